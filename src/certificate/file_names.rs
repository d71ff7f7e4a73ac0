//! File names made from users' text, safe and distinct on every common file system.

use crate::model::Set;

const MAX_LENGTH: usize = 100;

/// The names given out in one folder.
#[derive(Default)]
pub struct FileNames {
    /// In lower case, since some file systems do not tell cases apart.
    taken: Set<String>,
}

impl FileNames {
    /// A new name that resembles `text`, without an extension.
    pub fn claim(&mut self, text: &str) -> String {
        let keep = |c: char| if c.is_ascii_alphanumeric() || "+-".contains(c) { c } else { '_' };
        let mut stem: String = text.chars().map(keep).take(MAX_LENGTH).collect();
        if stem.is_empty() || stem.starts_with(['-', '+']) || names_a_device(&stem) {
            stem.insert(0, '_');
        }
        let mut name = stem.clone();
        let mut copy = 1;
        while !self.taken.insert(name.to_ascii_lowercase()) {
            copy += 1;
            name = format!("{stem}_{copy}");
        }
        name
    }
}

/// Windows opens a device for these, whatever the extension.
fn names_a_device(stem: &str) -> bool {
    matches!(
        stem.to_ascii_lowercase().as_bytes(),
        b"con"
            | b"prn"
            | b"aux"
            | b"nul"
            | [b'c', b'o', b'm', b'0'..=b'9']
            | [b'l', b'p', b't', b'0'..=b'9']
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_safe_and_distinct() {
        let mut names = FileNames::default();
        let texts = ["ok", "OK", "ok_2", "../up", "a/b", "a\\b", "", "-rf", "aux", "größe"];
        let expected =
            ["ok", "OK_2", "ok_2_2", "___up", "a_b", "a_b_2", "_", "_-rf", "_aux", "gr__e"];
        assert_eq!(texts.map(|text| names.claim(text)), expected);
        assert_eq!(names.claim(&"x".repeat(999)).len(), MAX_LENGTH);
    }
}
