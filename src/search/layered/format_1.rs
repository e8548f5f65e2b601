//! Taking up the checkpoints of format 1. Their layers stay where they are, in their own coding.

use serde::Deserialize;
use serde_json::{Value, json};

use super::back_pointers::BackPointers;
use super::beam::{Findings, Stored};
use super::pass::Pass;
use super::work::Work;
use crate::error::{Error, Step};
use crate::model::{Cost, INFINITY, Layout};
use crate::run::Run;
use crate::search::external::Checkpoint;
use crate::search::job::Job;
use crate::search::schedule::{Contender, Cutoffs, Position, Strategy};

#[derive(Deserialize)]
struct OldPosition {
    effort: u32,
    course: Option<String>,
    ladder: Cutoffs,
    pass: Option<String>,
}

/// Rewrites the layered search's checkpoint under `key`, if it is of format 1.
pub(super) fn migrate(job: &Job<'_>, key: &'static str) -> Step {
    if job.run.load::<Value>(key)?.is_none_or(|stored| stored.get("ladder").is_none()) {
        return Ok(());
    }
    let Some(old) = job.run.load::<OldPosition>(key)? else { return Ok(()) };
    let strategy = old.course.map(|strategy| match strategy.as_str() {
        "forward" => Strategy::One(0),
        "backward" => Strategy::One(1),
        "both" => Strategy::Both,
        _ => Strategy::Mirror,
    });
    let mut position = Position::at_round(old.effort);
    (position.strategy, position.cutoffs) = (strategy, old.ladder);
    let mut checkpoint = Checkpoint::new(job.run, key, old.pass);
    let Some(mut pass) = checkpoint.body::<Value>()? else {
        return checkpoint.save_head(&position);
    };
    rewrite(&mut pass, job.model.key_words());
    let pass: Pass = serde_json::from_value(pass)
        .map_err(|error| Error::Damaged(format!("the pass of format 1: {error}")))?;
    checkpoint.save(&position, &Work::<_>::Pass(pass))
}

/// Marks each shard as of format 1, gives its first key all its words, and splits each layer in
/// the making into its scan and its runs.
fn rewrite(value: &mut Value, key_words: usize) {
    match value {
        Value::Array(values) => values.iter_mut().for_each(|value| rewrite(value, key_words)),
        Value::Object(fields) => {
            fields.values_mut().for_each(|value| rewrite(value, key_words));
            if let Some(Value::Array(first)) = fields.get_mut("first") {
                first.resize(key_words, json!(0));
                fields.insert("format_1".to_owned(), json!(true));
            } else if fields.contains_key("tiers") {
                *value = json!({"scan": fields, "runs": fields});
            }
        }
        _ => {}
    }
}

/// A beam that the station search of format 1 left under way.
pub(crate) struct BeamOfFormat1<'a> {
    pub end: usize,
    pub width: usize,
    pub scanned: u64,
    pub cut_layers: u64,
    pub left_out: Option<Cost>,
    pub root: Vec<u64>,
    /// Each call gives the next layer: for each state its parent's place, and then the bits in which
    /// their keys differ. The cost of a state is its depth.
    pub next_layer: &'a mut dyn FnMut() -> Step<Option<Vec<u64>>>,
}

/// Makes a checkpoint under `key` of ends, each with its effort and its handicap, and of a beam.
pub(crate) fn adopt_beams(
    run: &Run,
    key: &'static str,
    ends: &[(usize, u32, u64)],
    beam: Option<BeamOfFormat1<'_>>,
) -> Step {
    let contender =
        |&(end, effort, handicap)| Contender { handicap, ..Contender::new(end, effort) };
    let mut position = Position::at_round(ends.iter().map(|end| end.1).max().unwrap_or(0));
    position.contenders = ends.iter().map(contender).collect();
    let mut checkpoint = Checkpoint::new(run, key, None);
    let Some(beam) = beam else { return checkpoint.save_head(&position) };
    let (words, mut keys, mut bytes) = (beam.root.len(), beam.root, Vec::new());
    let layout = Layout::new(words, 0);
    BackPointers::encode(layout, 0, &vec![0; words], &keys, &mut bytes);
    let mut pointers = vec![(checkpoint.write_blob(&[&bytes])?, vec![bytes.len()])];
    while let Some(layer) = (beam.next_layer)()? {
        let (mut next, mut bytes) = (Vec::new(), Vec::new());
        for state in layer.chunks_exact(1 + words) {
            let orphan = || Error::Damaged("a stored state has no parent".to_owned());
            let parent = keys.chunks_exact(words).nth(state[0] as usize).ok_or_else(orphan)?;
            next.extend(parent.iter().zip(&state[1..]).map(|(old, change)| old ^ change));
            BackPointers::encode(
                layout,
                state[0] as usize,
                parent,
                &next[next.len() - words..],
                &mut bytes,
            );
        }
        pointers.push((checkpoint.write_blob(&[&bytes])?, vec![bytes.len()]));
        keys = next;
    }
    // No stage is free, so the depth is a bound too.
    let depth = pointers.len() as u64 - 1;
    let rows = keys.chunks_exact(words).flat_map(|key| [key, &[depth, depth, 0, 0]].concat());
    let layer = checkpoint.write_blob(&[bytemuck::cast_slice(&rows.collect::<Vec<_>>())])?;
    let findings = Findings {
        scanned: beam.scanned,
        left_out: beam.left_out.unwrap_or(INFINITY),
        cut_layers: beam.cut_layers,
        exact_widths: Vec::new(),
        goal: None,
        is_cramped: false,
        variables: u64::MAX,
        wanders: false,
    };
    let stored =
        Stored { end: beam.end, width: beam.width, findings, pointers, layers: None, layer };
    checkpoint.save(&position, &Work::<(), _>::Beam(stored))
}
