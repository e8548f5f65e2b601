//! What tells the best-first procedures apart: the choice of a node, and the lower bound.

use crate::model::{Cost, Guide, NO_BOUND, Selection};
use crate::run::Algorithm;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    /// Dijkstra: the least u. Labels must not fall.
    Label,
    /// A*: the least bound. A node that improves is reopened, so bounds need only be admissible.
    Bound,
    /// Lawler §5: the least u and the least v in turn. Labels must not fall. The two least labels
    /// add up if arc lengths do; otherwise the larger one is the bound. `plain` is as the guide says.
    Labels { additive: bool, plain: bool },
    /// Lawler §6: u + h and v - h, or u - g and v + g, whichever pair gives the better bound.
    /// Arc lengths must add up, and g and h must be consistent.
    Potentials,
    /// A* from both ends in turn, where the conditions of `Potentials` fail. Either end's least
    /// bound holds by itself.
    Bounds,
    /// Pijls's S-set algorithm.
    Correcting(Selection),
}

impl Rule {
    pub fn of(algorithm: Algorithm, guide: &dyn Guide) -> Self {
        match algorithm {
            Algorithm::Dijkstra => Self::Label,
            Algorithm::Bidirectional => {
                Self::Labels { additive: guide.is_additive(), plain: guide.has_plain_labels() }
            }
            Algorithm::BidirectionalBounds if guide.has_potentials() => Self::Potentials,
            Algorithm::BidirectionalBounds => Self::Bounds,
            Algorithm::LabelCorrecting => Self::Correcting(guide.selection()),
            _ => Self::Bound,
        }
    }

    pub fn is_two_sided(self) -> bool {
        matches!(self, Self::Labels { .. } | Self::Potentials | Self::Bounds)
    }

    /// Whether a scan is final: no node is scanned again, in either direction. That is sound where
    /// every node that matters has its least label by the time that it is chosen.
    pub fn scans_once(self) -> bool {
        matches!(self, Self::Labels { plain: true, .. } | Self::Potentials)
    }

    /// The number of queues that a direction keeps.
    pub fn queues(self) -> usize {
        if matches!(self, Self::Potentials | Self::Correcting(Selection::Threshold)) {
            2
        } else {
            1
        }
    }

    /// LB, from the least keys of one queue in each direction. A one-sided search passes its key twice.
    pub fn lower_bound(self, [near, far]: [Cost; 2], objective: impl Fn(Cost) -> Cost) -> Cost {
        match self {
            Self::Label | Self::Labels { additive: false, .. } => objective(near.max(far)),
            Self::Labels { additive: true, .. } | Self::Potentials => objective(near + far),
            Self::Bound | Self::Bounds => near.max(far),
            Self::Correcting(_) => NO_BOUND,
        }
    }
}

pub(crate) fn is_two_sided(algorithm: Algorithm) -> bool {
    matches!(algorithm, Algorithm::Bidirectional | Algorithm::BidirectionalBounds)
}

/// Whether the algorithm chooses by label alone, and so needs labels that never fall.
pub(crate) fn needs_rising_labels(algorithm: Algorithm) -> bool {
    matches!(algorithm, Algorithm::Dijkstra | Algorithm::Bidirectional)
}
