//! Finds all cells that the root leads to, with their arcs. It can pause, and be saved.

use std::io::Read;

use bytemuck::cast_slice;
use serde::{Deserialize, Serialize};

use super::cells::{CellArc, CellArcs, Cells, Findings, SINK};
use super::constants::{ARCS_PER_PIECE, MERGE_WORK, MOST_PIECES, WORK_PER_CHECK};
use super::network::{Arc, Kind, Network, Shortfall, read_table};
use super::rows::Rows;
use super::unroll::{CellGraph, unroll};
use super::usage::Shape;
use crate::model::{Context, map_in_parallel};

pub(super) struct Explorer {
    shape: Shape,
    findings: Findings,
    cells: Rows,
    kinds: Rows,
    usages: Rows,
    arcs: Vec<Arc>,
    /// Where the arcs of each cell end, for the cells that have been expanded.
    ends: Vec<u32>,
}

/// The small parts of a saved explorer.
#[derive(Serialize, Deserialize)]
pub(super) struct ExplorerHead {
    shape: Shape,
    findings: Findings,
    table_bytes: [usize; 5],
    /// The memory that the explorer takes.
    pub bytes: usize,
}

impl ExplorerHead {
    pub fn read(self, state: &mut dyn Read) -> Option<Explorer> {
        let Self { shape, findings, table_bytes, .. } = self;
        Some(Explorer {
            shape,
            findings,
            cells: Rows::of(1, read_table(state, table_bytes[0])?),
            kinds: Rows::of(2, read_table(state, table_bytes[1])?),
            usages: Rows::of(shape.row_words(), read_table(state, table_bytes[2])?),
            arcs: read_table(state, table_bytes[3])?,
            ends: read_table(state, table_bytes[4])?,
        })
    }
}

impl Explorer {
    pub fn new(cells: &dyn Cells) -> Self {
        let shape = cells.shape();
        Self {
            shape,
            findings: Findings::new(shape),
            cells: Rows::of(1, vec![SINK, cells.root()]),
            kinds: Rows::new(2),
            usages: Rows::new(shape.row_words()),
            arcs: Vec::new(),
            ends: vec![0],
        }
    }

    pub fn head(&self) -> ExplorerHead {
        let (findings, table_bytes) = (self.findings.clone(), self.tables().map(<[u8]>::len));
        ExplorerHead { shape: self.shape, findings, table_bytes, bytes: self.bytes() }
    }

    /// Its large parts, which are saved after the heads.
    pub fn tables(&self) -> [&[u8]; 5] {
        let [cells, kinds, usages] =
            [&self.cells, &self.kinds, &self.usages].map(|own| cast_slice(&own.words));
        [cells, kinds, usages, cast_slice(&self.arcs), cast_slice(&self.ends)]
    }

    pub fn bytes(&self) -> usize {
        let rows: usize = [&self.cells, &self.kinds, &self.usages].map(Rows::bytes).iter().sum();
        size_of_val(&self.arcs[..]) + 24 * self.cells.len() + rows
    }

    pub fn is_done(&self) -> bool {
        self.ends.len() == self.cells.len()
    }

    /// Goes on breadth first, in waves of pieces, until it is done, `work` has reached `most_work`, a save is
    /// due, or the run stops. It holds about `bytes`, and a wave as much again.
    pub fn advance(
        &mut self,
        cells: &dyn Cells,
        bytes: usize,
        (work, most_work): (&mut u64, u64),
        context: &dyn Context,
    ) -> Result<(), Shortfall> {
        let degree = cells.degree().max(1);
        let cells_per_piece = (ARCS_PER_PIECE / degree).max(1);
        let arc_bytes = 2 * size_of::<CellArc>() + 8 * self.shape.row_words();
        let piece_bytes = cells.expander_bytes() + cells_per_piece * degree * arc_bytes;
        let most_pieces = Some((bytes / piece_bytes).min(MOST_PIECES))
            .filter(|&it| it > 0)
            .ok_or(Shortfall::Memory)?;
        let mut checked_at = *work;
        while !self.is_done() && *work < most_work {
            let affordable = 1 + (most_work - *work) / (4 * MERGE_WORK * ARCS_PER_PIECE as u64);
            let waiting = &self.cells.words[self.ends.len()..];
            let wave = &waiting
                [..waiting.len().min(most_pieces.min(affordable as usize) * cells_per_piece)];
            let expand = |piece: &[u64]| {
                let mut out = CellArcs::new(self.shape);
                cells.expand(piece, &mut out);
                out
            };
            let pieces = match wave.len() <= cells_per_piece {
                true => vec![expand(wave)],
                false => map_in_parallel(context, wave.chunks(cells_per_piece), expand),
            };
            for piece in &pieces {
                self.merge(piece);
                *work +=
                    piece.work + MERGE_WORK * (piece.arcs.len() + piece.usages.len() + 8) as u64;
            }
            if pieces.iter().any(|piece| piece.has_failed) {
                return Err(Shortfall::Costs);
            } else if self.bytes() > bytes || self.arcs.len() > u32::MAX as usize / 2 {
                return Err(Shortfall::Memory);
            } else if *work - checked_at > WORK_PER_CHECK {
                checked_at = *work;
                if context.should_stop() || context.is_save_due() {
                    break;
                }
            }
        }
        Ok(())
    }

    fn merge(&mut self, piece: &CellArcs) {
        let usage = |own: usize| self.usages.number(piece.usages.row(own));
        let usages: Vec<_> = (0..piece.usages.len()).map(usage).collect();
        self.ends.extend(piece.ends.iter().map(|end| (self.arcs.len() + end) as u32));
        for &CellArc { head, cost, step, usage } in &piece.arcs {
            let kind: [u64; 2] = bytemuck::cast(Kind { cost, step, usage: usages[usage as usize] });
            self.arcs
                .push(Arc { head: self.cells.number(&[head]), kind: self.kinds.number(&kind) });
        }
        self.findings.merge(&piece.findings);
    }

    /// The network of all cells, if it takes at most `bytes`. The explorer must be done.
    pub fn into_network(self, cells: &dyn Cells, bytes: usize) -> Result<Network, Shortfall> {
        let Self { findings, cells: found, kinds, usages, arcs, ends, .. } = self;
        let graph = CellGraph {
            cells: found.into_words(),
            kinds: Kind::all_of(kinds),
            usages: usages.into_words(),
            arcs,
            ends,
        };
        unroll(graph, cells, findings.stocks(cells.stocks()), bytes)
    }
}

/// The network of all cells, in one go. It and the explorer may each take `bytes`.
pub(super) fn explore(
    cells: &dyn Cells,
    bytes: usize,
    work: &mut u64,
    context: &dyn Context,
) -> Result<Network, Shortfall> {
    let mut explorer = Explorer::new(cells);
    while !explorer.is_done() {
        explorer.advance(cells, bytes, (work, u64::MAX), context)?;
        if context.should_stop() {
            return Err(Shortfall::Stopped);
        }
    }
    explorer.into_network(cells, bytes)
}
