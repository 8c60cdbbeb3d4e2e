mod changes;
mod hostile_text;
mod scan;
mod sequences;
mod site;
mod store;
