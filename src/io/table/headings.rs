//! The columns that every table of items has, and which way a heading points.

use crate::io::text::{Role, is_spelled, mentions, words_of};

pub(crate) const ID: Role =
    Role::new("id no nr num number index idx jobid jobno jobnumber taskid taskno tasknumber");
pub(crate) const ITEM: Role =
    Role::new("task tasks job jobs j operation activity element workelement item");
pub(crate) const NAME: Role = Role::new("name names jobname taskname label");
/// How long an item takes, also under a heading such as `Assembly time`.
pub(crate) const TIME: Role = Role::new(
    "time p pj pi t times timemin timesec timeh duration* processing* \
     processtime* proc proctime* ptime tasktime* jobtime operationtime length",
)
.or(|heading| {
    let other = "due cycle takt total idle end finish* complet* cumul* slack lead late* earl* start* \
                 setup* changeover* wait* arriv* releas* ready deadline* max* min lag window* avail*";
    mentions(heading, "time duration seconds minutes hours")
        && !words_of(heading).iter().take(2).any(|word| is_spelled(word, other))
});
pub(crate) const PREDECESSORS: Role =
    Role::new("predecessors").or(|heading| listed_come_first(heading) == Some(true));
pub(crate) const SUCCESSORS: Role =
    Role::new("successors").or(|heading| listed_come_first(heading) == Some(false));

/// Words that name the items which come first, and those which come later.
const NOUNS: [&str; 2] = [
    "pred preds prec predec* predes* prédéc* prereq* precedence* precedent* precedente* preceding \
     precedessor* antecedent* dependency dependencies dependence deps blocker blockers vorgänger* \
     vorgaenger* immediatepred* directpred*",
    "succ succs successor* succesor* sucessor* sucesor* successeur* succeeding follower followers \
     dependents dependants nachfolger* immediatesucc* immediatefollower*",
];
/// Verbs by which the row's item comes later, and those by which it comes first.
const VERBS: [&str; 2] = [
    "after follow follows succeeds require requires needs depend depends dependson wait waits \
     precededby blockedby dependenton dependanton waitingfor waitingon",
    "precede precedes blocks enables unlocks followedby succeededby requiredby requiredfor",
];
/// Words that may stand beside those without turning them round.
const NEUTRAL: &str = "immediate* direct* required must should is are be come comes on upon for to \
                       task* job* activit* element* operation* item* step* node* work id ids no nr \
                       name* list s relation* constraint* all the a";

/// Whether the items that such a column lists come before the row's own, if its heading is clear.
fn listed_come_first(heading: &str) -> Option<bool> {
    let mut words = words_of(heading.split(['(', '[']).next().unwrap_or(heading));
    words.retain(|word| !word.starts_with(char::is_numeric));
    let side = |lists: [&str; 2], word: &str| lists.iter().position(|list| is_spelled(word, list));
    let is_neutral = |word: &String| is_spelled(word, NEUTRAL);
    if let Some((at, side)) =
        words.iter().enumerate().find_map(|(at, word)| Some((at, side(NOUNS, word)?)))
    {
        // `Predecessor of` lists successors.
        let is_turned = words.len() == at + 2 && is_spelled(&words[at + 1], "of for to");
        let is_plain = words[..at].iter().all(is_neutral)
            && (is_turned || words[at + 1..].iter().all(is_neutral));
        return is_plain.then_some((side == 0) != is_turned);
    }
    // In `Tasks after` and `Tasks to follow` the listed items are the subject.
    let start = words
        .iter()
        .position(|word| !is_spelled(word, "must should is be come comes immediately directly"))?;
    let mut ends = (start + 1..=words.len()).rev();
    let (end, side) =
        ends.find_map(|end| Some((end, side(VERBS, &words[start..end].concat())?)))?;
    words[end..].iter().all(is_neutral).then_some(side == 0)
}

#[test]
fn a_heading_points_as_its_grammar_says() {
    for (headings, expected) in [
        (
            "Predecessors,Immediate Predecessor(s),pred 2,Preceded by,Must follow,dependsOn,Blocked by,after,\
             Required predecessors,Successor of,Waits for,Precedence,preceding_tasks,Comes after,Vorgänger",
            Some(true),
        ),
        (
            "Precedes,Must precede,Followed by,Immediate Follower,successors,Blocks,Prerequisite for,\
             Dependents,Is predecessor of,required_by",
            Some(false),
        ),
        (
            "Before,Next,Tasks that must precede,Tasks to follow,Predecessor count,Number of successors,\
             Dependent tasks,Predicted time,Start after,Success rate,Priority,",
            None,
        ),
    ] {
        for heading in headings.split(',') {
            assert_eq!(listed_come_first(heading), expected, "{heading}");
        }
    }
}
