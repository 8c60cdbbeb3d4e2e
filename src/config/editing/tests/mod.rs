mod changes;
mod hostile_text;
mod scan;
mod site;
mod store;
