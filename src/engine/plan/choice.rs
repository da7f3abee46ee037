//! Picks the method for each band, from the estimated costs.
//!
//! The *favourite* is the method that would be cheapest if nothing were pruned. But the threshold may end
//! the job within a band or two, and then the favourite's setup is wasted. So others take the first bands,
//! until they have cost as much as that setup.

use crate::engine::load::Load;
use crate::engine::method::{Cost, Job, Method};

pub(super) struct MethodChoice<'a> {
    job: &'a Job<'a>,
    methods: &'a [&'a dyn Method],
    pub favourite: &'a dyn Method,
    /// The cost of the bands so far.
    spent: f64,
}

fn cheapest<'a>(methods: &[&'a dyn Method], price: impl Fn(&dyn Method) -> f64) -> &'a dyn Method {
    let priced = methods.iter().map(|&method| (method, price(method)));
    priced.min_by(|a, b| a.1.total_cmp(&b.1)).expect("each formula has a method").0
}

impl<'a> MethodChoice<'a> {
    pub fn new(job: &'a Job<'a>, methods: &'a [&'a dyn Method]) -> Self {
        let favourite = cheapest(methods, |method| {
            let Cost { seconds, setup, .. } = method.cost(job, job.whole);
            seconds + setup
        });
        Self { job, methods, favourite, spent: 0.0 }
    }

    /// What a load would take by the best method for it, without setup.
    pub fn least_seconds(&self, load: Load) -> f64 {
        self.methods.iter().map(|method| method.cost(self.job, load).seconds).fold(f64::INFINITY, f64::min)
    }

    pub fn pick(&mut self, load: Load) -> &'a dyn Method {
        let (job, own) = (self.job, self.favourite.cost(self.job, load));
        let method = cheapest(self.methods, |method| match method.cost(job, load) {
            _ if method.name() == self.favourite.name() => own.seconds + own.setup,
            cost if cost.setup < own.setup => own.lead * (self.spent + cost.seconds) + cost.setup,
            cost if cost.defers => own.lead * cost.seconds + cost.setup,
            cost => cost.seconds + cost.setup,
        });
        self.spent += method.cost(job, load).seconds;
        method
    }
}
