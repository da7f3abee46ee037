//! A network whose nodes count from 0 but may not yet be in label order.

use std::sync::Arc;

use crate::error::{Result, excerpt};
use crate::graph::{Form, Graph, Labels, Link, Side, label_order};
use crate::host::Host;
use crate::read::source::Source;

pub(super) struct Draft {
    pub labels: Labels,
    /// Each node's side; empty in a one-mode network.
    pub sides: Vec<Side>,
    /// In the file's order and direction.
    pub links: Vec<Link>,
    pub is_sorted: bool,
}

impl Draft {
    /// A node as messages call it.
    pub fn called(&self, node: u32) -> String {
        excerpt(self.labels.get(node))
    }

    pub fn renumber(&mut self, host: &Host, number: impl Fn(u32) -> u32 + Sync) -> Result<()> {
        host.parallel().silent().for_each(self.links.chunks_mut(1 << 16), |links| {
            links.iter_mut().for_each(|link| *link = (number(link.0), number(link.1)));
            Ok(())
        })
    }

    /// Puts the nodes of each side in label order, with their names in place of their ids if no two are alike.
    pub fn sort<'a>(&mut self, names: impl Iterator<Item = (u32, &'a str)>, source: &Source) -> Result<()> {
        let mut names = names.peekable();
        if self.is_sorted && self.sides.is_sorted() && names.peek().is_none() {
            return Ok(());
        }
        let ids = std::mem::take(&mut self.labels);
        let by_id = || (0..ids.len() as u32).map(|place| (ids.get(place), place)).collect::<Vec<_>>();
        let side = |&(_, place): &(&str, u32)| self.sides.get(place as usize);
        let sort = |labels: &mut [(&str, u32)]| {
            source.host.sort(labels, |a, b| side(a).cmp(&side(b)).then_with(|| label_order(a.0, b.0)))
        };
        let mut labels = by_id();
        names.for_each(|(place, name)| labels[place as usize].0 = name);
        sort(&mut labels);
        if let Some(twice) =
            labels.windows(2).find(|two| two[0].0 == two[1].0 && side(&two[0]) == side(&two[1]))
        {
            source.note(format!("two nodes are named {}, so all go by their ids", excerpt(twice[0].0)));
            labels = by_id();
            sort(&mut labels);
        }
        let mut numbers = vec![0; labels.len()];
        (0..).zip(&labels).for_each(|(number, &(_, place))| numbers[place as usize] = number);
        self.sides =
            labels.iter().filter_map(|&(_, place)| self.sides.get(place as usize).copied()).collect();
        self.labels = labels.into_iter().map(|(label, _)| label).collect();
        self.renumber(source.host, |place| numbers[place as usize])
    }

    pub fn into_graph(self, directed: bool, host: &Host) -> Result<(Graph, Vec<Link>)> {
        let form = match self.sides.partition_point(|&side| side == Side::First) as u32 {
            _ if directed => Form::Directed,
            _ if self.sides.is_empty() => Form::Undirected,
            sources => Form::TwoMode { sources },
        };
        Ok((Graph::of_form(Arc::new(self.labels), form, &self.links, host.parallel().silent())?, self.links))
    }
}
