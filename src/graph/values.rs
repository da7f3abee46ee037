//! The weights and times of a network's links, where they were asked for.

/// Each list has a value for every link, in the order of [`Graph::links`](super::Graph::links).
#[derive(Debug, Clone, Default)]
pub(crate) struct LinkValues {
    /// All are above 0.
    pub weights: Option<Vec<f64>>,
    pub times: Option<Vec<f64>>,
    /// Whether the times were written as dates, and so are seconds since 1970.
    pub are_dates: bool,
    /// Where both weights and times are kept, all rows of the links that came again at a later time,
    /// in the order of [`weight_of`]. They tell what such a link weighed before its last row.
    pub history: Vec<WeightedRow>,
}

/// One row of a file, as a part of its link's weight.
#[derive(Debug, Clone, Copy)]
pub(crate) struct WeightedRow {
    /// The link's place among [`Graph::links`](super::Graph::links).
    pub link: usize,
    /// Whether the row has the link's ends the other way round.
    pub is_reversed: bool,
    pub weight: f64,
    pub time: f64,
}

/// The weight of one link: rows of one direction add up, and of the two sums the larger holds. The rows
/// are sorted by direction and then by weight, so that the file's order cannot change the rounding.
fn weight_of(rows: &[WeightedRow]) -> f64 {
    let sum = |rows: &[WeightedRow]| PreciseSum::of(rows.iter().map(|row| row.weight));
    rows.chunk_by(|a, b| a.is_reversed == b.is_reversed).map(sum).fold(0.0, f64::max)
}

impl LinkValues {
    /// The values of the links that are kept. `kept` goes through all links, and is run only if need be.
    pub fn select<I: Iterator<Item = bool>>(&self, kept: impl Fn() -> I) -> Self {
        let select = |values: &Vec<f64>| {
            values.iter().zip(kept()).filter(|&(_, kept)| kept).map(|(&value, _)| value).collect()
        };
        let mut history = Vec::new();
        if !self.history.is_empty() {
            let mut links = self.history.chunk_by(|a, b| a.link == b.link).peekable();
            for (link, (old, _)) in kept().enumerate().filter(|&(_, kept)| kept).enumerate() {
                while let Some(rows) = links.next_if(|rows| rows[0].link <= old) {
                    history.extend(
                        rows.iter().filter(|row| row.link == old).map(|&row| WeightedRow { link, ..row }),
                    );
                }
            }
        }
        Self {
            weights: self.weights.as_ref().map(select),
            times: self.times.as_ref().map(select),
            history,
            ..*self
        }
    }

    /// Takes the rows that are later than `time` out of the weights. No link may be later itself.
    pub fn forget_after(&mut self, time: f64) {
        self.history.retain(|row| row.time <= time);
        if let Some(weights) = &mut self.weights {
            for rows in self.history.chunk_by(|a, b| a.link == b.link) {
                weights[rows[0].link] = weight_of(rows);
            }
        }
    }

    pub fn bytes(&self) -> u64 {
        let lists = self.weights.iter().chain(&self.times).map(|values| size_of_val(&values[..]));
        (lists.sum::<usize>() + size_of_val(&self.history[..])) as u64
    }
}

/// A sum that carries what each addition rounds away, and so has about 100 bits (Knuth's two-sum).
/// Weights have no fixed range, which rules out the fixed point of the other sums.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct PreciseSum {
    rounded: f64,
    lost: f64,
}

impl PreciseSum {
    pub fn of(terms: impl IntoIterator<Item = f64>) -> f64 {
        terms.into_iter().fold(Self::default(), Self::plus).value()
    }

    #[inline]
    pub fn plus(self, term: f64) -> Self {
        let rounded = self.rounded + term;
        let taken = rounded - self.rounded;
        Self { rounded, lost: self.lost + ((self.rounded - (rounded - taken)) + (term - taken)) }
    }

    pub fn value(self) -> f64 {
        self.rounded + self.lost
    }
}
