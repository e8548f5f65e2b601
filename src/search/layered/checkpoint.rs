//! What the layered search keeps in a work directory. The fields are part of its format.

use serde::{Deserialize, Serialize};

use super::ladder::Ladder;
use super::pass::{Course, Pass};
use crate::error::{Error, Step};
use crate::run::Run;

/// The search's key in the manifest, and how the names of its shards start.
pub(super) const KEY: &str = "layered";

/// The lists of shards are written in frames of this size, so that they can be read in pieces.
const FRAME_BYTES: usize = 64 << 10;

/// Where the driver stands.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Position {
    pub effort: u32,
    /// The course of the complete passes, once the beams are over.
    pub course: Option<Course>,
    pub ladder: Ladder,
    /// The shard that holds the [`Pass`] under way. That is too large for the manifest.
    pub pass: Option<String>,
}

impl Position {
    /// Checkpoints this position with no pass under way, and deletes every shard.
    pub fn save(&mut self, run: &Run) -> Step {
        self.pass = None;
        run.save(KEY, self)?;
        run.store().cache_up_to(0);
        run.alone(|| run.store().remove_where(|name| name.starts_with(KEY)))
    }

    /// Checkpoints this position in the middle of `pass`.
    pub fn save_during(&mut self, run: &Run, pass: &Pass) -> Step {
        let name = format!("{KEY}-{}-pass", pass.waves);
        run.alone(|| {
            let text =
                serde_json::to_vec(pass).map_err(|error| Error::Failed(error.to_string()))?;
            run.store().put(&name, &text.chunks(FRAME_BYTES).collect::<Vec<_>>())
        })?;
        let older = self.pass.replace(name);
        run.save(KEY, self)?;
        run.alone(|| older.map_or(Ok(()), |older| run.store().remove(&older)))
    }

    /// The pass under way, if any. Shards that were written after its checkpoint are deleted.
    pub fn load_pass(&self, run: &Run) -> Step<Option<Pass>> {
        let mut pass = None;
        if let Some(name) = &self.pass {
            let (mut reader, mut text) = (run.store().open(name, FRAME_BYTES)?, Vec::new());
            for frame in 0..reader.frames() {
                text.extend_from_slice(reader.frame(frame)?);
            }
            let parsed = serde_json::from_slice::<Pass>(&text);
            pass = Some(parsed.map_err(|error| Error::Damaged(format!("{name}: {error}")))?);
        }
        let parts = pass.iter().flat_map(|pass| &pass.fronts).flat_map(|front| front.parts());
        let needed: hashbrown::HashSet<&str> =
            parts.map(|part| part.name.as_str()).chain(self.pass.as_deref()).collect();
        let stray = |name: &str| name.starts_with(KEY) && !needed.contains(name);
        run.alone(|| run.store().remove_where(stray))?;
        drop(needed);
        Ok(pass)
    }
}
