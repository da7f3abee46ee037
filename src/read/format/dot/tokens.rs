//! The tokens of DOT.

use std::borrow::Cow;

use crate::read::text::escaped_string;

#[derive(Clone, PartialEq)]
pub(super) enum Token<'a> {
    /// A name or a number, which may be a keyword.
    Word(&'a str),
    Quoted(Cow<'a, str>),
    Html(&'a str),
    /// `--` or `->`.
    Edge,
    Mark(char),
    /// A quote, a comment or an HTML string that is never closed.
    Unclosed,
    End,
}

pub(super) struct Tokens<'a> {
    text: &'a str,
    rest: &'a str,
    /// The token that comes next, and where it starts.
    pub next: Token<'a>,
    pub offset: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut tokens = Self { text, rest: text, next: Token::End, offset: 0 };
        tokens.take();
        tokens
    }

    pub fn take(&mut self) -> Token<'a> {
        let is_closed = self.skip_comments();
        self.offset = self.text.len() - self.rest.len();
        let (token, length) = if is_closed { token(self.rest) } else { (Token::Unclosed, self.rest.len()) };
        self.rest = &self.rest[length..];
        std::mem::replace(&mut self.next, token)
    }

    /// Takes the next token if it is this mark.
    pub fn take_mark(&mut self, mark: char) -> bool {
        self.next == Token::Mark(mark) && self.take() != Token::End
    }

    pub fn is_keyword(&self, keyword: &str) -> bool {
        matches!(self.next, Token::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    pub fn take_keyword(&mut self, keyword: &str) -> bool {
        self.is_keyword(keyword) && self.take() != Token::End
    }

    /// Takes the next token if it is an id. A plus joins quoted strings.
    pub fn take_id(&mut self) -> Option<Cow<'a, str>> {
        let mut id = match &self.next {
            Token::Word(id) | Token::Html(id) => Cow::Borrowed(*id),
            Token::Quoted(id) => id.clone(),
            _ => return None,
        };
        self.take();
        while self.take_mark('+') {
            let Token::Quoted(more) = self.take() else { return None };
            id.to_mut().push_str(&more);
        }
        Some(id)
    }

    /// Says whether the last comment was closed.
    fn skip_comments(&mut self) -> bool {
        loop {
            self.rest = self.rest.trim_start();
            if let Some(comment) = self.rest.strip_prefix("/*") {
                let Some((_, after)) = comment.split_once("*/") else { return false };
                self.rest = after;
            } else if self.rest.starts_with('#') || self.rest.starts_with("//") {
                self.rest = &self.rest[self.rest.find(['\n', '\r']).unwrap_or(self.rest.len())..];
            } else {
                return true;
            }
        }
    }
}

/// The token that a text starts with, and its length.
fn token(text: &str) -> (Token<'_>, usize) {
    let is_letter = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '.' || !c.is_ascii();
    match text.as_bytes() {
        [] => (Token::End, 0),
        [b'-', b'-' | b'>', ..] => (Token::Edge, 2),
        [b'"', ..] => escaped_string(text)
            .map_or((Token::Unclosed, text.len()), |(id, _)| (Token::Quoted(unescaped(id)), id.len() + 2)),
        [b'<', ..] => {
            let mut depth = 0i64;
            let closes = |byte: u8| {
                depth += i64::from(byte == b'<') - i64::from(byte == b'>');
                depth == 0
            };
            text.bytes()
                .position(closes)
                .map_or((Token::Unclosed, text.len()), |end| (Token::Html(&text[1..end]), end + 1))
        }
        [first, ..] => {
            let sign = usize::from(*first == b'-');
            match text[sign..].find(|c| !is_letter(c)).unwrap_or(text.len() - sign) {
                0 => (Token::Mark(char::from(*first)), 1),
                length => (Token::Word(&text[..sign + length]), sign + length),
            }
        }
    }
}

/// A backslash escapes a quote, and joins a line to the next. Any other stays.
fn unescaped(quoted: &str) -> Cow<'_, str> {
    if quoted.contains('\\') {
        quoted.replace("\\\"", "\"").replace("\\\r\n", "").replace("\\\n", "").into()
    } else {
        quoted.into()
    }
}
