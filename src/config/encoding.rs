//! Text files as people save them: UTF-8, UTF-16 or Windows-1252, with any line endings.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

const MOST_MIB: usize = 1;
const BYTE_ORDER_MARK: char = '\u{feff}';

/// Reads a file of bounded size in UTF-8, UTF-16 or Windows-1252, with any line endings.
pub fn read_text(path: &Path) -> Result<String, String> {
    Ok(SavedText::read(path)?.plain())
}

/// As [`read_text`], for a kind of file with a limit of its own.
pub fn read_text_up_to(path: &Path, most_mib: usize) -> Result<String, String> {
    Ok(SavedText::read_up_to(path, most_mib)?.plain())
}

/// A file's text, with its byte-order mark and line endings, and the encoding that it came in.
#[derive(Debug)]
pub struct SavedText {
    text: String,
    encoding: &'static Encoding,
}

impl SavedText {
    pub fn empty() -> Self {
        Self { text: String::new(), encoding: UTF_8 }
    }

    pub fn read(path: &Path) -> Result<Self, String> {
        Self::read_up_to(path, MOST_MIB)
    }

    pub fn read_up_to(path: &Path, most_mib: usize) -> Result<Self, String> {
        let (mut bytes, enough) = (Vec::new(), (most_mib << 20) as u64 + 1);
        let read = File::open(path).and_then(|file| file.take(enough).read_to_end(&mut bytes));
        read.map_err(|error| format!("cannot read it: {error}"))?;
        Self::decode_up_to(&bytes, most_mib)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        Self::decode_up_to(bytes, MOST_MIB)
    }

    fn decode_up_to(bytes: &[u8], most_mib: usize) -> Result<Self, String> {
        if bytes.len() > most_mib << 20 {
            return Err(format!("the file is larger than the limit of {most_mib} MiB"));
        }
        let encoding = match (Encoding::for_bom(bytes), bytes) {
            (Some((marked, _)), _) => marked,
            (None, [1..=255, 0, ..]) => UTF_16LE,
            (None, [0, 1..=255, ..]) => UTF_16BE,
            (None, _) if str::from_utf8(bytes).is_ok() => UTF_8,
            (None, _) => match foreign_line(bytes) {
                Some(line) => {
                    return Err(format!(
                        "line {line} mixes encodings, or is in an old code page; save the file as UTF-8"
                    ));
                }
                None => WINDOWS_1252,
            },
        };
        match encoding.decode_without_bom_handling(bytes) {
            (text, false) => Ok(Self { text: text.into_owned(), encoding }),
            _ => Err(format!("the file is not valid {}; save it as UTF-8", encoding.name())),
        }
    }

    /// Without a byte-order mark, and with every line ended by a line feed.
    pub fn plain(&self) -> String {
        self.text.trim_start_matches(BYTE_ORDER_MARK).replace("\r\n", "\n").replace('\r', "\n")
    }

    /// How its first line ends.
    fn line_ending(&self) -> &'static str {
        match self.text.find(['\r', '\n']).map(|at| &self.text.as_bytes()[at..]) {
            Some([b'\r', b'\n', ..]) => "\r\n",
            Some([b'\r', ..]) => "\r",
            _ => "\n",
        }
    }

    /// A plain text as this one was saved: with its byte-order mark, line endings and encoding.
    pub fn rewritten(&self, plain: &str) -> Result<Self, String> {
        let mark = self.text.starts_with(BYTE_ORDER_MARK).then_some(BYTE_ORDER_MARK);
        let text = String::from_iter(mark) + &plain.replace('\n', self.line_ending());
        Self::decode(&self.encode(&text))
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.encode(&self.text)
    }

    /// Another text in this one's encoding, or in UTF-8 if it would not be read back the same.
    fn encode(&self, text: &str) -> Vec<u8> {
        let bytes = match self.encoding {
            little if little == UTF_16LE => {
                text.encode_utf16().flat_map(u16::to_le_bytes).collect()
            }
            big if big == UTF_16BE => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            other => other.encode(text).0.into_owned(),
        };
        if Self::decode(&bytes).is_ok_and(|back| back.text == text) { bytes } else { text.into() }
    }
}

/// Any bytes pass for Windows-1252, so this looks for signs that they are something else: some
/// UTF-8 among them, or more accents in a row than a Western word has.
fn foreign_line(bytes: &[u8]) -> Option<usize> {
    let has_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    let is_foreign = |line: &[u8]| {
        let has_run = line.split(u8::is_ascii).any(|accents| accents.len() >= 4);
        str::from_utf8(line).is_err() && (has_utf8 || has_run)
    };
    bytes.split(|&byte| byte == b'\n').position(is_foreign).map(|index| index + 1)
}
