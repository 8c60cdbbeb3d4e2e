//! Finds a display, group, bus or preset by what someone calls it.

use std::collections::HashMap;

use icu_normalizer::ComposingNormalizer;

use super::names::slug;
use crate::text::{excerpt, suggest};

/// Things that each have a name and a topic. A thing is known by its place in the list given.
#[derive(Debug)]
pub struct NameIndex {
    /// For errors, such as "display or group".
    kind: &'static str,
    things: Vec<Thing>,
    /// Every spelling of a word has one slug, so a search need only look at that slug's things.
    by_slug: HashMap<String, Vec<usize>>,
}

#[derive(Debug)]
struct Thing {
    name: String,
    topic: String,
}

impl NameIndex {
    pub fn new<'a>(
        kind: &'static str,
        names_and_topics: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Self {
        let mut index = Self { kind, things: Vec::new(), by_slug: HashMap::new() };
        for (place, (name, topic)) in names_and_topics.into_iter().enumerate() {
            index.things.push(Thing { name: name.into(), topic: topic.into() });
            for word in [name, topic] {
                let places = index.by_slug.entry(slug(&plain(word))).or_default();
                if places.last() != Some(&place) {
                    places.push(place);
                }
            }
        }
        index
    }

    /// For a word on the command line or in a request. Where it is the topic of one thing and the
    /// name of another, the topic counts, since a script can rely on nothing else.
    pub fn find(&self, typed: &str) -> Result<usize, String> {
        match self.with_slug_of(typed, |thing| thing.topic == typed)[..] {
            [place] => Ok(place),
            _ => self.find_in_config(typed),
        }
    }

    /// For a word in the config, where things are written by name, and so the name counts.
    pub fn find_in_config(&self, word: &str) -> Result<usize, String> {
        let (kind, shown) = (self.kind, excerpt(word));
        match &self.matches(word)[..] {
            &[place] => Ok(place),
            [] => {
                let names: Vec<_> = self.things.iter().map(|thing| &*thing.name).collect();
                Err(format!("no {kind} is named {shown:?}; {}", suggest(&shown, &names)))
            }
            several => {
                let topics: Vec<_> = several.iter().map(|&at| &*self.things[at].topic).collect();
                Err(format!("{shown:?} could be any of {}", topics.join(", ")))
            }
        }
    }

    /// The one thing that the word means, by the strictest spelling that tells. Otherwise all
    /// that it may mean.
    pub fn matches(&self, word: &str) -> Vec<usize> {
        let word = word.trim();
        let (plain_word, folded_word) = (plain(word), folded(word));
        let has_slug = !slug(&plain_word).is_empty();
        let spellings: [&dyn Fn(&Thing) -> bool; 5] = [
            &|thing| thing.name == word,
            &|thing| thing.topic == word,
            &|thing| plain(&thing.name) == plain_word,
            &|thing| folded(&thing.name) == folded_word || folded(&thing.topic) == folded_word,
            &|_| has_slug,
        ];
        let mut places = Vec::new();
        for is_spelt_so in spellings {
            places = self.with_slug_of(word, is_spelt_so);
            if places.len() == 1 {
                break;
            }
        }
        places
    }

    /// How to write a thing in the config: by its name, unless another has that too.
    pub fn word_for(&self, place: usize) -> &str {
        let Thing { name, topic } = &self.things[place];
        if self.matches(name) == [place] { name } else { topic }
    }

    fn with_slug_of(&self, word: &str, test: impl Fn(&Thing) -> bool) -> Vec<usize> {
        let places = self.by_slug.get(&slug(&plain(word))).into_iter().flatten();
        places.copied().filter(|&place| test(&self.things[place])).collect()
    }
}

/// Pasted text may have a no-break space, or an accent apart from its letter.
fn plain(text: &str) -> String {
    ComposingNormalizer::new_nfkc().normalize(text).into_owned()
}

fn folded(text: &str) -> String {
    plain(text).to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::NameIndex;

    fn index() -> NameIndex {
        let things = [
            ("Café Süd", "cafe_sud"),
            ("Menu", "menu_1"),
            ("Menu", "menu_2"),
            ("left", "right"),
            ("Old Left", "left"),
        ];
        NameIndex::new("display", things)
    }

    #[test]
    fn every_spelling_finds_the_same_thing() {
        for word in ["Café Süd", "cafe_sud", " CAFÉ SÜD ", "cafe-sud", "Cafe\u{301}\u{a0}Süd"]
        {
            assert_eq!(index().find(word), Ok(0), "{word}");
        }
    }

    #[test]
    fn a_request_means_the_topic_where_the_config_means_the_name() {
        assert_eq!((index().find("left"), index().find_in_config("left")), (Ok(4), Ok(3)));
    }

    #[test]
    fn an_error_names_what_may_be_meant() {
        assert_eq!(index().find("menu"), Err(r#""menu" could be any of menu_1, menu_2"#.into()));
        let hint = r#"no display is named "Old Lfet"; did you mean "Old Left"?"#;
        assert_eq!(index().find("Old Lfet"), Err(hint.into()));
    }
}
