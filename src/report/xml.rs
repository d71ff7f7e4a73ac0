//! A small XML tree. Text enters it only through [`plain`] and the writer's escaping.

use std::io;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::words::plain;

pub struct Element {
    tag: &'static str,
    attributes: Vec<(&'static str, String)>,
    text: Option<String>,
    children: Vec<Element>,
}

impl Element {
    pub fn new(tag: &'static str) -> Element {
        Element { tag, attributes: Vec::new(), text: None, children: Vec::new() }
    }

    pub fn with(mut self, key: &'static str, value: impl ToString) -> Element {
        self.attributes.push((key, plain(&value.to_string())));
        self
    }

    /// Its content, in place of any children.
    pub fn text(self, text: &str) -> Element {
        Element { text: Some(plain(text)), ..self }
    }

    pub fn child(self, child: Element) -> Element {
        self.children([child])
    }

    pub fn children(mut self, children: impl IntoIterator<Item = Element>) -> Element {
        self.children.extend(children);
        self
    }

    pub fn document(&self) -> String {
        let mut writer = Writer::new_with_indent(Vec::new(), b' ', 2);
        (writer.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None))))
            .and_then(|()| self.write(&mut writer))
            .expect("writing to memory cannot fail");
        String::from_utf8_lossy(&writer.into_inner()).into_owned() + "\n"
    }

    fn write(&self, writer: &mut Writer<Vec<u8>>) -> io::Result<()> {
        let attributes = self.attributes.iter().map(|(key, value)| (*key, value.as_str()));
        let element = writer.create_element(self.tag).with_attributes(attributes);
        match &self.text {
            Some(text) => element.write_text_content(BytesText::new(text)),
            None if self.children.is_empty() => element.write_empty(),
            None => element.write_inner_content(|writer| {
                self.children.iter().try_for_each(|child| child.write(writer))
            }),
        }
        .map(drop)
    }
}
