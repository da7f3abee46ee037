//! Closes the gaps between codes. A node's place counts from 0: first the integers that occur, in
//! ascending order, then the words.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use foldhash::{HashMap, HashSet};
use itertools::Itertools;

use super::words::{Code, FIRST_WORD};
use crate::error::Result;
use crate::graph::Link;
use crate::host::Host;

pub(super) struct Places {
    lookup: Lookup,
    integers: u32,
}

enum Lookup {
    /// From the least integer on, where the integers lie close together.
    Table(Code, Vec<u32>),
    Map(HashMap<Code, u32>),
}

impl Places {
    /// The places, and the integers in ascending order.
    pub fn of(links: &[Link], lone: &[Vec<Code>; 2], host: &Host) -> Result<(Self, Vec<Code>)> {
        let parallel = host.parallel().silent();
        let parts: Vec<&[Link]> = links.chunks(1 << 16).collect();
        let lone_codes = || lone.iter().flatten().copied();
        let is_integer = |&code: &Code| code < FIRST_WORD;
        let widen = |(least, most): (Code, Code), code: Code| {
            (least.min(code), most.max(if is_integer(&code) { code } else { 0 }))
        };
        let ends =
            |links: &[Link]| links.iter().fold((FIRST_WORD, 0), |range, &(x, y)| widen(widen(range, x), y));
        let ranges = parallel.map(parts.len(), |part| Ok(ends(parts[part])))?;
        let range =
            ranges.into_iter().fold((FIRST_WORD, 0), |all, part| (all.0.min(part.0), all.1.max(part.1)));
        let (least, most) = lone_codes().fold(range, widen);
        let span = most.checked_sub(least).map_or(0, |gap| gap as usize + 1);
        if span > 2 * (links.len() + lone[0].len() + lone[1].len()) + 1024 {
            let codes = links.iter().flat_map(|&(x, y)| [x, y]).chain(lone_codes());
            let integers =
                codes.filter(is_integer).collect::<HashSet<_>>().into_iter().sorted().collect_vec();
            let lookup = Lookup::Map(integers.iter().copied().zip(0..).collect());
            return Ok((Self { lookup, integers: integers.len() as u32 }, integers));
        }
        let present: Vec<AtomicBool> = (0..span).map(|_| AtomicBool::new(false)).collect();
        // Words lie past the table. Reading first keeps the threads from fighting over cache lines.
        let mark = |code: Code| {
            if let Some(present) =
                present.get((code - least) as usize).filter(|present| !present.load(Relaxed))
            {
                present.store(true, Relaxed);
            }
        };
        lone_codes().for_each(mark);
        parallel.for_each(parts.into_iter(), |links| {
            links.iter().for_each(|&(x, y)| [x, y].into_iter().for_each(mark));
            Ok(())
        })?;
        let integers: Vec<Code> =
            (least..=most).filter(|code| present[(code - least) as usize].load(Relaxed)).collect();
        let mut table = vec![0; span];
        (0..).zip(&integers).for_each(|(place, code)| table[(code - least) as usize] = place);
        Ok((Self { lookup: Lookup::Table(least, table), integers: integers.len() as u32 }, integers))
    }

    /// Whether each integer is its own place, since they count from 0 without a gap.
    pub fn keeps_integers(&self) -> bool {
        let is_gapless = |table: &[u32]| table.len() == self.integers as usize;
        self.integers == 0 || matches!(&self.lookup, Lookup::Table(0, table) if is_gapless(table))
    }

    #[inline]
    pub fn place(&self, code: Code) -> u32 {
        match &self.lookup {
            _ if code >= FIRST_WORD => self.integers + (code - FIRST_WORD),
            Lookup::Table(least, table) => table[(code - least) as usize],
            Lookup::Map(map) => map[&code],
        }
    }
}
