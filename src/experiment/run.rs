//! One run of an evaluation: from a split to a value for each predictor and metric.

use std::sync::Arc;

use super::evaluate::EvaluateOptions;
use super::outside::checked_pairs;
use super::{Positives, ordered_pairs};
use crate::error::{Error, Result, counted};
use crate::graph::{Graph, Link, Side};
use crate::host::Parallel;
use crate::learn::{AppliedModel, Training};
use crate::metric::{Curves, Evaluator, Graded, Metric, Predictor, Scope, ScoreStore, Wants};
use crate::note::{Note, NoteKind};
use crate::probe::{Probe, Sampler};
use crate::random::{Purpose, Random};
use crate::rank::Rectangle;

/// Published lists that are made for each source have 99 negatives or more for each.
const FEW_NEGATIVES: u64 = 50;

/// What one run measured. Machines that divide the runs send these to the one that sums them up.
#[derive(PartialEq)]
pub struct Run {
    /// One for each row of a probe, where its metric is defined.
    pub values: Vec<Option<f64>>,
    /// The probe links that `auc-matched` left out.
    pub unmatched: u64,
    /// The probe links that were tested.
    pub positives: usize,
    /// Those of each predictor, if this is the first run and they were asked for.
    pub curves: Vec<Curves>,
}

/// What all runs of an evaluation do.
pub(super) struct Plan<'a> {
    options: &'a EvaluateOptions,
    /// The network whose node numbers the options use.
    graph: &'a Graph,
    excluded: Option<Arc<Graph>>,
    /// The predictor and the metric of each row of a probe.
    cells: Vec<(Option<usize>, usize)>,
}

impl<'a> Plan<'a> {
    pub fn new(graph: &'a Graph, options: &'a EvaluateOptions, parallel: Parallel) -> Result<Self> {
        if options.nodes.is_some() || options.targets.is_some() {
            Rectangle::new(graph, options.nodes.as_deref(), options.targets.as_deref())?;
        }
        let as_links = |pairs: &Vec<Link>| {
            graph
                .with_links(&ordered_pairs(graph, pairs.iter().copied(), "`exclude`")?, parallel)
                .map(Arc::new)
        };
        let excluded = options.exclude.as_ref().map(as_links).transpose()?;
        Ok(Self { options, graph, excluded, cells: options.cells() })
    }

    /// What the excluded pairs take: the caller's list, and their network.
    pub fn bytes(&self) -> u64 {
        let listed = self.options.exclude.as_deref().map_or(0, size_of_val);
        listed as u64 + self.excluded.as_deref().map_or(0, Graph::bytes)
    }

    fn scope(&self, train: &Graph, (source, run): (Positives, u64), parallel: Parallel) -> Result<Scope> {
        let (options, graph) = (self.options, self.graph);
        // A probe by time has dropped the nodes without a training link, and so renumbered the others.
        let is_renumbered = train.node_count() < graph.node_count();
        let number = |node: u32, side: Side| {
            if is_renumbered { train.node_on(side, graph.label(node)) } else { Some(node) }
        };
        let lists = [(&options.nodes, Side::First), (&options.targets, Side::Second)].map(|(nodes, side)| {
            Some(nodes.as_ref()?.iter().filter_map(|&node| number(node, side)).collect())
        });
        let excluded = self.excluded.as_ref().map(|excluded| {
            let pairs =
                excluded.links().filter_map(|(x, y)| number(x, Side::First).zip(number(y, Side::Second)));
            match is_renumbered {
                true => train.with_links(&pairs.collect::<Vec<_>>(), parallel).map(Arc::new),
                false => Ok(excluded.clone()),
            }
        });
        let mut scope = Scope::new(train, lists, excluded.transpose()?);
        if let Positives::Drawn(Probe::NewNodes(share)) = source {
            scope =
                scope.with_an_end_among(train, &Sampler::new(graph, &options.split, 1).new_nodes(share, run));
        }
        Ok(if options.known_nodes { scope.among_known_nodes(train) } else { scope })
    }

    /// A model on the training graph, if an index needs one.
    fn learn(
        &self,
        evaluator: &Evaluator,
        source: Positives,
        parallel: Parallel,
    ) -> Result<Option<Arc<AppliedModel>>> {
        let (options, train) = (self.options, evaluator.engine.graph());
        let probe = options.train_probe.unwrap_or(match source {
            // The time itself lies beyond the training graph. The share that it holds out carries over.
            Positives::Drawn(Probe::After(_)) => {
                Probe::Latest(evaluator.positives.len() as f64 / evaluator.whole.link_count() as f64)
            }
            Positives::Drawn(probe) => probe,
            Positives::Given(links) if are_of_new_nodes(train, links) => {
                Probe::NewNodes(Probe::DEFAULT_SHARE)
            }
            Positives::Given(_) => Probe::default(),
        });
        let drawn = if let Positives::Drawn(drawn) = source { Some(drawn) } else { None };
        let training =
            Training { model: options.model.clone(), ..Training::for_probe(probe, drawn, &options.split) };
        AppliedModel::for_indices(train, &options.indices, &training, parallel)
    }

    pub fn measure(&self, split: &Evaluator, source: Positives, run: u64, parallel: Parallel) -> Result<Run> {
        let (options, train) = (self.options, split.engine.graph());
        // What holds for each run in much the same way is told of one.
        let tell = |note: Note| {
            if run == 0 || source.is_single_run() {
                parallel.host.tell_once(note);
            }
        };
        let scope = self.scope(train, (source, run), parallel.silent())?;
        let within = |pairs: &[Link]| -> Option<Vec<Link>> {
            (!scope.is_all()).then(|| pairs.iter().copied().filter(|&pair| scope.has(train, pair)).collect())
        };
        let (positives, negatives) = (within(split.positives), split.negatives.and_then(within));
        let evaluator = &Evaluator {
            positives: positives.as_deref().unwrap_or(split.positives),
            negatives: negatives.as_deref().or(split.negatives),
            scope: &scope,
            ..*split
        };
        let (all, tested) = (split.positives.len(), evaluator.positives.len());
        if tested == 0 {
            return Ok(Run {
                values: vec![None; self.cells.len()],
                unmatched: 0,
                positives: 0,
                curves: Vec::new(),
            });
        }
        if tested < all {
            let when = match source {
                Positives::Drawn(probe) if !probe.is_timed() => format!(" in the first run of {probe}"),
                _ => String::new(),
            };
            let message =
                format!("with {}, {tested} of {all} probe links take part{when}", options.narrowing());
            tell(Note::new(NoteKind::Probe, message));
        }
        let model = self.learn(split, source, parallel.step(0, 2))?;
        let parallel = if model.is_some() { parallel.step(1, 2) } else { parallel };
        let engine = model.as_deref().map(|model| split.engine.beside(model, parallel)).transpose()?;
        let evaluator = &Evaluator { engine: engine.as_ref().unwrap_or(split.engine), ..*evaluator };

        let outside = options.outside.iter().map(|(_, scores)| scores.for_graph(train));
        let outside = outside.collect::<Result<Vec<_>>>()?;
        let mut graded = Vec::new();
        if let Some(scores) = &options.scores {
            graded.push(self.graded(checked_pairs(scores, train)?, "scores", evaluator, parallel, tell)?);
        }
        for ((name, _), scores) in options.outside.iter().zip(&outside) {
            let store = scores.checked(train, parallel).map_err(|error| match error {
                Error::Invalid(cause) => Error::input(name, None, cause),
                other => other,
            })?;
            graded.push(self.graded(store, name, evaluator, parallel, tell)?);
        }
        let indices = options.indices.iter().map(|index| Predictor::Index(index.formula()));
        let predictors: Vec<Predictor> = indices.chain(graded.iter().map(Predictor::Outside)).collect();
        self.judge(evaluator, &predictors, run, parallel, tell)
    }

    fn graded<'s>(
        &self,
        store: ScoreStore<'s>,
        name: &str,
        evaluator: &Evaluator,
        parallel: Parallel,
        tell: impl Fn(Note),
    ) -> Result<Graded<'s>> {
        let graded = Graded::new(store, evaluator, Wants::of(&self.options.metrics).top, parallel)?;
        let [positives, negatives] = graded.missed;
        if positives + negatives > 0 {
            let message = format!(
                "the scores{} leave out {}, which rank last: {positives} of {} and {}",
                if name == "scores" { String::new() } else { format!(" of {name}") },
                counted(positives + negatives, "pair"),
                counted(evaluator.positives.len(), "probe link"),
                counted(negatives, "negative")
            );
            tell(Note::warning(NoteKind::Evaluation, message));
        }
        Ok(graded)
    }

    fn judge(
        &self,
        evaluator: &Evaluator,
        predictors: &[Predictor],
        run: u64,
        parallel: Parallel,
        tell: impl Fn(Note),
    ) -> Result<Run> {
        let (options, metrics) = (self.options, &self.options.metrics);
        let draws_curves = options.curves && run == u64::from(options.first_run);
        let is_pooled = draws_curves || metrics.iter().any(|metric| metric.is_exact());
        let by_source: Vec<usize> = (0..metrics.len()).filter(|&at| metrics[at].is_by_source()).collect();
        let sampled = metrics.iter().filter(|metric| matches!(metric, Metric::AucSampled(_))).count();
        let count = usize::from(is_pooled) + usize::from(!by_source.is_empty()) + sampled;
        let mut steps = (0..).map(|step| parallel.step(step, count));
        let mut step = || steps.next().unwrap_or(parallel);

        // By predictor, then by metric.
        let mut values = vec![vec![None; metrics.len()]; predictors.len()];
        let (mut unmatched, mut curves) = (0, Vec::new());
        if is_pooled {
            let entrants: Vec<_> =
                predictors.iter().map(|&predictor| (predictor, Wants::of(metrics))).collect();
            for (values, ranks) in values.iter_mut().zip(evaluator.rank_statistics(&entrants, step())?) {
                *values = metrics.iter().map(|&metric| ranks.value(metric)).collect();
                curves.extend(draws_curves.then(|| ranks.curves()).flatten());
                unmatched = ranks.unmatched;
            }
        }
        if let Some(&first) = by_source.first() {
            let parallel = step();
            for (at, (&predictor, values)) in predictors.iter().zip(&mut values).enumerate() {
                let mut rankings =
                    evaluator.rank_by_source(predictor, metrics, parallel.step(at, predictors.len()))?;
                by_source.iter().for_each(|&metric| values[metric] = Some(rankings.value(metrics[metric])));
                let few = FEW_NEGATIVES.min(evaluator.whole.targets().len() as u64 / 2);
                let usual = evaluator.negatives.filter(|_| at == 0).map(|_| rankings.usual_negatives());
                if let Some(usual) = usual.filter(|&usual| usual < few) {
                    let message = format!(
                        "{} ranks a link only among the negatives of its source, and the median source has {usual}, so it comes out high: with one shared list of negatives, papers report `metric=pooled-mrr`",
                        metrics[first]
                    );
                    tell(Note::warning(NoteKind::Evaluation, message));
                }
            }
        }
        for (at, &metric) in metrics.iter().enumerate() {
            if let Metric::AucSampled(draws) = metric {
                let mut random = Random::new(options.split.seed, Purpose::Comparisons, run);
                let aucs = evaluator.sampled_auc(predictors, draws, &mut random, step())?;
                values.iter_mut().zip(aucs).for_each(|(values, auc)| values[at] = auc);
            }
        }
        let value = |&(index, metric): &(Option<usize>, usize)| match index {
            None => Some(evaluator.probe_popularity()),
            Some(index) => values[index][metric],
        };
        let (values, positives) = (self.cells.iter().map(value).collect(), evaluator.positives.len());
        Ok(Run { values, unmatched, positives, curves })
    }
}

/// Whether each of some links has an end that only attributes tell anything of.
pub(super) fn are_of_new_nodes(train: &Graph, links: &[Link]) -> bool {
    !train.attributes().is_empty() && links.iter().all(|&(x, y)| train.degree(x).min(train.degree(y)) == 0)
}
