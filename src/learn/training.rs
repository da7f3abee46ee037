//! What the learned index is trained to find, and so which links it hides.

use super::Model;
use crate::error::{Error, Result, counted, require};
use crate::graph::{Components, Graph, Link, known_and_new};
use crate::host::Parallel;
use crate::note::{Note, NoteKind};
use crate::probe::{Probe, Sampler, SplitOptions};
use crate::random::mix;

/// More rounds than this would mostly hide the same links again.
const MOST_ROUNDS: usize = 20;

/// What [`Index::Learned`](crate::Index::Learned) is trained to find. The default is a random tenth of the
/// links. No other index heeds it.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Training {
    /// The way in which links are taken to be missing. Such links are hidden while the model learns.
    pub probe: Probe,
    /// Decides which links are hidden, and every other random choice.
    pub seed: u64,
    /// Links that really turned up later, as pairs of the network's nodes. If they are given, the model learns
    /// to find those in place of the probe's, and takes its probabilities from them.
    pub later_links: Option<Vec<(u32, u32)>>,
    /// A model that has been fitted already. If it is given, it scores the pairs, and nothing is fitted.
    pub model: Option<Model>,
    /// The probe's groups and packets.
    pub(crate) settings: SplitOptions,
    /// Whether it is known that no missing link joins two components.
    pub(crate) keeps_components: bool,
    /// A size other than the usual one, up to which a ranking scores every pair.
    pub(crate) all_pairs_nodes: Option<usize>,
}

impl Training {
    /// What a model is trained for if it has learnt from [`later_links`](Self::later_links).
    pub(crate) const LATER_LINKS: &str = "later-links";

    /// The training for an evaluation, whose own probe has been `drawn` unless its links were given.
    pub(crate) fn for_probe(probe: Probe, drawn: Option<Probe>, split: &SplitOptions) -> Self {
        let keeps_components =
            matches!(drawn, Some(Probe::Random(_) | Probe::Group(_))) && !split.allow_disconnect;
        Self { probe, keeps_components, seed: split.seed, settings: split.clone(), ..Self::default() }
    }

    pub(crate) fn check(&self) -> Result<()> {
        require!(
            !matches!(self.probe, Probe::Snowball(_)),
            "`train_probe` must lose links, and snowball loses whole nodes"
        );
        require!(
            !matches!(self.probe, Probe::After(_)),
            "`train_probe` must name the share that is missing: use `train_probe=latest=0.1`"
        );
        self.probe.check(&self.settings)
    }

    /// The name of the probe that the scores are for.
    pub(crate) fn trained_for(&self) -> String {
        match (&self.model, &self.later_links) {
            (Some(model), _) => model.trained_for().to_owned(),
            (_, Some(_)) => Self::LATER_LINKS.to_owned(),
            _ => self.probe.to_string(),
        }
    }

    /// Those of the later links that the network lacks, in order. There must be at least so many.
    pub(super) fn new_links(&self, graph: &Graph, fewest: usize) -> Result<Option<Vec<Link>>> {
        let Some(later) = &self.later_links else { return Ok(None) };
        let (_, links) = known_and_new(graph, later, "the later links")?;
        if links.len() < fewest {
            let count = counted(links.len(), "link");
            return Err(Error::Infeasible(format!(
                "learned needs {fewest} later links to learn from, and has {count} that the network lacks among its nodes"
            )));
        }
        Ok(Some(links))
    }

    /// The links that a network of so many lacks, if the probe's share of all its true ones is missing.
    pub(super) fn missing(&self, links: usize) -> f64 {
        let share = self.probe.share_of_links(&self.settings);
        share / (1.0 - share) * links as f64
    }

    /// What a ranking's probabilities add up to, and under what assumption.
    pub(crate) fn expectation(probe: &str, total: f64, rows: u64) -> String {
        let total = if total < 10.0 { format!("{total:.1}") } else { format!("{total:.0}") };
        let kind = match probe.parse() {
            Ok(Probe::Random(share)) => {
                format!("a random {}% of the true links are missing", (share * 1e6).round() / 1e4)
            }
            Ok(Probe::NewNodes(_)) => "the nodes without links are new, and like the others".to_owned(),
            _ if probe == Self::LATER_LINKS => {
                return format!(
                    "about {total} of the {rows} listed are expected to turn up, if links come as those did that the model learnt from"
                );
            }
            _ => format!("links are missing as the probe {probe} hides them"),
        };
        format!(
            "about {total} of the {rows} listed are expected to be real links, if {kind}; `train_probe` sets that"
        )
    }

    /// The probe that is trained on, and the links that each round hides, until there are about as many as are `wanted`.
    pub(super) fn rounds(
        &self,
        graph: &Graph,
        wanted: usize,
        parallel: Parallel,
    ) -> Result<(Probe, Vec<Vec<Link>>)> {
        let each = self.probe.held_out(graph.link_count(), &self.settings);
        let draw = |probe: Probe, allow_disconnect: bool| {
            // A stream of its own, since a split with the same seed would choose links by the same draws.
            let options = SplitOptions { seed: mix(self.seed), allow_disconnect, ..self.settings.clone() };
            Sampler::new(graph, &options, wanted.div_ceil(each).min(MOST_ROUNDS))
                .rounds(probe, parallel.silent())
        };
        let is_whole = self.keeps_components || Components::of(graph).count() == 1;
        let probe = match self.probe {
            // Hiding the coldest links of all would teach nothing but to join nodes that have just lost their only one.
            Probe::Group(group) if !self.keeps_components && !self.settings.allow_disconnect => {
                let can_go = |&group: &u32| Sampler::new(graph, &self.settings, 1).can_hold_out(group);
                (group..=self.settings.groups).find(can_go).map(Probe::Group)
            }
            Probe::NewNodes(_) => None,
            probe => Some(probe).filter(|_| is_whole),
        };
        // A connected network lacks no bridge, so none is hidden, unless that leaves too little to learn from.
        match probe.map(|probe| draw(probe, false).map(|rounds| (probe, rounds))).transpose() {
            Ok(Some((probe, rounds))) if 8 * rounds[0].len() >= each => {
                if probe != self.probe {
                    let message = format!(
                        "the links of {} cannot be held out without cutting nodes off, so learned trains on {probe}, the first that can",
                        self.probe
                    );
                    parallel.host.tell_once(Note::new(NoteKind::Probe, message));
                }
                Ok((probe, rounds))
            }
            Ok(_) | Err(Error::Infeasible(_)) => Ok((self.probe, draw(self.probe, true)?)),
            Err(error) => Err(error),
        }
    }
}
