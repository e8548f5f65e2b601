//! The work under way, which is too large for the manifest.

use serde::{Deserialize, Serialize};

/// It is part of the work directory's format.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Work<P, B = ()> {
    Pass(P),
    Beam(B),
}
