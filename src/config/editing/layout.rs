//! Changes keys and lists in the style that they were written in, and keeps the comments near them.

use toml_edit::{Array, Decor, Item, Key, RawString, Value};

/// Gives a key its value, or removes it. What stays the same keeps its text.
pub fn assign(table: &mut Item, key: &str, value: Option<Value>) {
    match (child(table, key), value) {
        (Some(old), Some(new)) => update(old, new),
        (None, Some(new)) => rearrange(table, |keys| keys.push((Key::new(key), new.into()))),
        (Some(_), None) => remove(table, key),
        (None, None) => {}
    }
}

/// As [`assign`], but a new key goes right after `name`, with its indent.
pub fn assign_after_name(table: &mut Item, key: &str, value: Value) {
    if let Some(old) = child(table, key) {
        return update(old, value);
    }
    let is_headed = table.is_table();
    rearrange(table, |keys| {
        let (name, mut key) = (keys.iter().position(|(key, _)| key == "name"), Key::new(key));
        if let Some(name) = name.filter(|_| is_headed) {
            let indent = split_last_line(prefix(keys[name].0.leaf_decor())).1;
            key.leaf_decor_mut().set_prefix(indent);
        }
        keys.insert(name.map_or(0, |name| name + 1), (key, value.into()));
    });
}

/// Where the new name is a key already, the two tables become one.
pub fn rename_keys(table: &mut Item, new_name: impl Fn(&str) -> Option<String>) {
    rearrange(table, |keys| {
        for (old, item) in std::mem::take(keys) {
            let key = new_name(old.get()).map_or(old.clone(), |name| {
                let key = Key::new(name).with_leaf_decor(old.leaf_decor().clone());
                key.with_dotted_decor(old.dotted_decor().clone())
            });
            match keys.iter_mut().find(|(other, _)| *other == key) {
                Some((_, twin)) => {
                    for (key, item) in item.as_table_like().iter().flat_map(|table| table.iter()) {
                        assign(
                            twin,
                            key,
                            item.as_value().map(|one| one.clone().decorated(" ", "")),
                        );
                    }
                }
                None => keys.push((key, item)),
            }
        }
    });
}

/// Unlike `Item::get_mut`, this makes no key.
pub fn child<'a>(table: &'a mut Item, key: &str) -> Option<&'a mut Item> {
    table.as_table_like_mut()?.get_mut(key)
}

pub fn keys(table: &Item) -> Vec<String> {
    table.as_table_like().iter().flat_map(|table| table.iter()).map(|(key, _)| key.into()).collect()
}

fn update(old: &mut Item, new: Value) {
    match (old, new) {
        (old, Value::InlineTable(new)) if old.is_table_like() => {
            let gone: Vec<_> = keys(old).into_iter().filter(|key| !new.contains_key(key)).collect();
            new.into_iter().for_each(|(key, value)| assign(old, &key, Some(value)));
            gone.iter().for_each(|key| remove(old, key));
        }
        (Item::Value(Value::Array(old)), Value::Array(new)) => update_list(old, new),
        (Item::Value(old), new) => replace(old, new),
        (old, new) => *old = new.into(),
    }
}

fn replace(old: &mut Value, mut new: Value) {
    if !is_same(old, &new) {
        *new.decor_mut() = old.decor().clone();
        *old = new;
    }
}

fn is_same(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::String(old), Value::String(new)) => old.value() == new.value(),
        (Value::Integer(old), Value::Integer(new)) => old.value() == new.value(),
        (Value::String(old), Value::Integer(new)) => old.value().parse() == Ok(*new.value()),
        _ => false,
    }
}

/// A list that keeps its length keeps its shape, which for a wall may be a row to a line.
fn update_list(old: &mut Array, new: Array) {
    while old.len() > new.len() {
        let gone = old.iter().position(|item| !new.iter().any(|kept| is_same(item, kept)));
        remove_item(old, gone.unwrap_or(old.len() - 1));
    }
    for (place, value) in new.into_iter().enumerate() {
        let has_lines = old.iter().any(|item| prefix(item.decor()).contains('\n'));
        match old.get_mut(place) {
            Some(item) => replace(item, value),
            None if has_lines => push_line(old, value, None),
            None => {
                let end = take_end(old);
                old.push_formatted(value.decorated(if place == 0 { "" } else { " " }, ""));
                old.set_trailing(end);
            }
        }
    }
}

/// The comment beside the key goes with it. The lines above it stay: they may be disabled keys.
fn remove(table: &mut Item, key: &str) {
    let is_headed = table.is_table();
    rearrange(table, |keys| {
        let Some(place) = keys.iter().position(|(other, _)| other == key) else { return };
        let (key, _) = keys.remove(place);
        let above = split_last_line(prefix(key.leaf_decor())).0.trim_end();
        let earlier = keys[..place].iter_mut().rev().find(|(_, item)| !is_dotted(item));
        if let Some((_, Item::Value(earlier))) = earlier.filter(|_| is_headed && !above.is_empty())
        {
            let beside = format!("{}\n{above}", suffix(earlier.decor()));
            earlier.decor_mut().set_suffix(beside);
        }
    });
}

fn is_dotted(item: &Item) -> bool {
    item.as_table_like().is_some_and(|table| table.is_dotted())
}

/// Lets `change` work on the keys as a list. The space before a closing brace stays there.
fn rearrange(table: &mut Item, change: impl FnOnce(&mut Vec<(Key, Item)>)) {
    let (names, is_inline) = (keys(table), table.is_inline_table());
    let Some(table) = table.as_table_like_mut() else { return };
    let take = |name: &String| Some((table.key(name)?.clone(), table.remove(name)?));
    let mut keys: Vec<_> = names.iter().filter_map(take).collect();
    let last_value = |keys: &mut Vec<(Key, Item)>, end: &str| {
        let decor = keys.last_mut().filter(|_| is_inline)?.1.as_value_mut()?.decor_mut();
        let old = decor.suffix()?.as_str()?.to_owned();
        decor.set_suffix(end);
        Some(old)
    };
    let end = last_value(&mut keys, "");
    change(&mut keys);
    if let (Some(end), Some((_, Item::Value(last)))) = (end, keys.last_mut()) {
        last.decor_mut().set_suffix(end);
    }
    for (key, item) in keys {
        table.entry_format(&key).or_insert(item);
    }
}

/// Adds an item on a line of its own, so that each comment stays beside its own item.
pub fn push_line(list: &mut Array, value: Value, remark: Option<&str>) {
    let lines = list.iter().filter_map(|item| prefix(item.decor()).rsplit_once('\n'));
    let indent = lines.last().map_or("  ", |(_, indent)| indent).to_owned();
    let end = take_end(list);
    let (before, last_line) = end.rsplit_once('\n').unwrap_or_default();
    let remark = remark.map(|remark| format!(" # {remark}")).unwrap_or_default();
    list.push_formatted(value.decorated(format!("{before}\n{indent}"), ""));
    list.set_trailing_comma(true);
    list.set_trailing(format!("{remark}\n{last_line}"));
}

pub fn push_comment(list: &mut Array, comment: &str) {
    let end = take_end(list);
    let (before, last_line) = end.rsplit_once('\n').unwrap_or_default();
    list.set_trailing_comma(true);
    list.set_trailing(format!("{before}\n  # {comment}\n{last_line}"));
}

/// If the item has a line to itself, the comment beside it goes too.
pub fn remove_item(list: &mut Array, place: usize) {
    let mut end = take_end(list);
    let gone = list.remove(place);
    let before = prefix(gone.decor());
    let after = list.get(place).map_or(&*end, |next| prefix(next.decor()));
    let gap = match (before.rfind('\n'), after.find('\n')) {
        (Some(line), Some(next_line)) => format!("{}{}", &before[..line], &after[next_line..]),
        (None, None) if place < list.len() => before.into(),
        (Some(_), None) => before.into(),
        (None, _) => after.into(),
    };
    match list.get_mut(place) {
        Some(next) => next.decor_mut().set_prefix(gap),
        None => end = gap,
    }
    list.set_trailing(end);
}

/// Takes out what lies between the last item, or its comma, and the closing bracket.
fn take_end(list: &mut Array) -> String {
    let (has_comma, mut end) = (list.trailing_comma(), text(Some(list.trailing())).to_owned());
    if let Some(last) = list.iter_mut().last().filter(|_| !has_comma) {
        end.insert_str(0, suffix(last.decor()));
        last.decor_mut().set_suffix("");
    }
    end
}

/// The whole lines, and the indent after them.
pub fn split_last_line(text: &str) -> (&str, &str) {
    text.split_at(text.rfind('\n').map_or(0, |newline| newline + 1))
}

pub fn prefix(decor: &Decor) -> &str {
    text(decor.prefix())
}

fn suffix(decor: &Decor) -> &str {
    text(decor.suffix())
}

pub fn text(raw: Option<&RawString>) -> &str {
    raw.and_then(RawString::as_str).unwrap_or_default()
}
