//! Node labels, and the order that decides ties.

use std::cmp::Ordering;
use std::ops::Range;

/// Strings packed end to end.
#[derive(Debug, Default, Clone, PartialEq)]
pub(crate) struct Labels {
    text: String,
    ends: Vec<usize>,
}

impl Labels {
    pub fn numbered(numbers: impl Iterator<Item = u32>) -> Self {
        let (mut labels, mut digits) = (Self::default(), itoa::Buffer::new());
        numbers.for_each(|number| labels.push(digits.format(number)));
        labels
    }

    pub fn push(&mut self, label: &str) {
        self.text.push_str(label);
        self.ends.push(self.text.len());
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, at: u32) -> &str {
        let start = at.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.text[start..self.ends[at as usize]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len() as u32).map(|at| self.get(at))
    }

    /// Where `label` stands among some labels that are in label order.
    pub fn find(&self, among: Range<u32>, label: &str) -> Option<u32> {
        let (mut low, mut high) = (among.start, among.end);
        while low < high {
            let middle = low.midpoint(high);
            match label_order(self.get(middle), label) {
                Ordering::Less => low = middle + 1,
                Ordering::Equal => return Some(middle),
                Ordering::Greater => high = middle,
            }
        }
        None
    }

    pub fn bytes(&self) -> u64 {
        (self.text.len() + size_of_val(&self.ends[..])) as u64
    }
}

impl<S: AsRef<str>> FromIterator<S> for Labels {
    fn from_iter<I: IntoIterator<Item = S>>(items: I) -> Self {
        let mut labels = Self::default();
        items.into_iter().for_each(|label| labels.push(label.as_ref()));
        labels
    }
}

/// Integers of any length come first, by value and then by bytes; then the rest, by bytes.
pub(crate) fn label_order(a: &str, b: &str) -> Ordering {
    let by_value = match (integer(a), integer(b)) {
        (Some((true, x)), Some((true, y))) => (y.len(), y).cmp(&(x.len(), x)),
        (Some((false, x)), Some((false, y))) => (x.len(), x).cmp(&(y.len(), y)),
        (Some((true, _)), Some(_)) | (Some(_), None) => Ordering::Less,
        (_, Some(_)) => Ordering::Greater,
        (None, None) => Ordering::Equal,
    };
    by_value.then_with(|| a.cmp(b))
}

/// Whether an integer is negative, and its significant digits.
fn integer(label: &str) -> Option<(bool, &str)> {
    let digits = label.strip_prefix(['-', '+']).unwrap_or(label);
    (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())).then(|| {
        let significant = digits.trim_start_matches('0');
        (label.starts_with('-') && !significant.is_empty(), significant)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_come_first_by_value_then_the_rest_by_bytes() {
        let sorted =
            ["-10", "-9", "-0", "0", "007", "7", "10", "99999999999999999999999", "-", "1.5", "B", "a", "é"];
        for (i, a) in sorted.iter().enumerate() {
            for (j, b) in sorted.iter().enumerate() {
                assert_eq!(label_order(a, b), i.cmp(&j), "{a} {b}");
            }
            assert_eq!(sorted.iter().collect::<Labels>().find(0..sorted.len() as u32, a), Some(i as u32));
        }
    }
}
