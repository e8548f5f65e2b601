//! The schedule, played against made-up outcomes.

use super::*;
use crate::model::{Depth, INFINITY};

/// That of a model with thirty layers, bounds that grow up to effort 2, and no passes beside its beams.
const ORDERS: Profile = Profile {
    depth: Depth::Exactly(30),
    expected_depth: 30,
    top_effort: 2,
    meeting: None,
    may_hand_over: false,
    shared_effort: None,
    counts_stages: false,
    skips_heuristics: false,
    trial: None,
};
const OPEN: Facts =
    Facts { lower: 0, upper: 1000, bounds_go_on: false, prepared: None, scan_work: 100 };

struct Game {
    position: Position,
    profile: Profile,
    facts: Facts,
    /// What each beam reports, but for its width and its scans.
    beam: BeamReport,
    report: Report,
}

impl Game {
    fn new(profile: Profile) -> Self {
        let mut position = Position::default();
        position.contenders.push(Contender::new(0, 0));
        let beam = BeamReport { layers: 30, cut_layers: 20, ..BeamReport::default() };
        Self { position, profile, facts: OPEN, beam, report: Report::Nothing }
    }

    /// Gives the next action, and lets it end as usual. A pass proves its cutoff.
    fn play(&mut self) -> Action {
        let action =
            next(&mut self.position, &self.profile, self.facts, std::mem::take(&mut self.report));
        match action {
            Action::Bounds { strategy } => self.facts.prepared = Some(strategy),
            Action::Beam { work, fullness, .. } => {
                let scanned = work / self.facts.scan_work;
                self.report = Report::Beam(BeamReport {
                    width: scanned / fullness + 1,
                    scanned,
                    ..self.beam.clone()
                });
            }
            Action::Pass { cutoff, .. } => {
                let rise = cutoff - std::mem::replace(&mut self.facts.lower, cutoff);
                self.report =
                    Report::Pass { is_finished: true, rise, scanned: 1000 * cutoff as u64 };
            }
            Action::TentativePass { effort, .. } => self.report = Report::TentativePass(effort + 2),
            _ => {}
        }
        action
    }

    /// The first letter of each action until the end, or of the first `most`.
    fn letters(&mut self, most: usize) -> String {
        let mut letters = String::new();
        while letters.len() < most && !letters.ends_with(['.', '>']) {
            letters.push(match self.play() {
                Action::Heuristic { .. } => 'h',
                Action::Bounds { .. } => 'l',
                Action::Dive { .. } => 'd',
                Action::Beam { .. } => 'b',
                Action::Pass { .. } => 'p',
                Action::TentativePass { .. } => 't',
                Action::HandOver => '>',
                Action::Stop => '.',
            });
        }
        letters
    }
}

#[test]
fn beams_come_in_rounds_and_then_passes_close_the_gap() {
    let mut game = Game::new(ORDERS);
    let letters = game.letters(100);
    assert!(letters.starts_with("hbhbhbhbhbhbhbhb") && letters.ends_with("p."), "{letters}");
    assert_eq!(game.facts.lower, game.facts.upper);
}

#[test]
fn a_dive_comes_before_each_beam_until_there_is_a_solution() {
    let mut game = Game { facts: Facts { upper: INFINITY, ..OPEN }, ..Game::new(ORDERS) };
    assert_eq!(game.letters(6), "hdbhdb");
    game.facts.upper = 1000;
    assert_eq!(game.letters(4), "hbhb");
}

#[test]
fn bounds_that_go_on_get_a_turn_in_every_long_round() {
    let mut game = Game { facts: Facts { bounds_go_on: true, ..OPEN }, ..Game::new(ORDERS) };
    assert_eq!(game.letters(10), "hbhbhbhbhb");
    // They have gained nothing, so they fall two rounds behind until that is a higher effort.
    assert_eq!(game.letters(3), "hlb");
    assert_eq!(game.position.shares.effort(Task::Bounds), 3);
}

#[test]
fn the_widest_beam_ends_the_beams() {
    let mut game = Game::new(ORDERS);
    game.beam.is_last = true;
    assert_eq!(game.letters(5), "hbhlp");
}

#[test]
fn states_that_recur_are_left_to_a_best_first_search() {
    let mut game = Game::new(Profile { may_hand_over: true, ..ORDERS });
    game.beam.wanders = true;
    assert_eq!(game.letters(20), "hbhbh>");
}

#[test]
fn a_bare_model_tries_the_last_pass_once() {
    let mut game = Game::new(Profile { top_effort: 0, shared_effort: Some(4), ..ORDERS });
    let letters = game.letters(100);
    assert!(letters.starts_with("hbhbhlt") && letters.matches('t').count() == 1, "{letters}");
}

#[test]
fn a_trial_ends_with_its_work_and_gets_more_while_the_gap_is_small() {
    let work = |lower| {
        let mut game = Game::new(Profile { trial: Trial::before(0.3, true, true), ..ORDERS });
        game.facts.lower = lower;
        assert!(game.letters(100).ends_with('.') && game.facts.lower == lower);
        game.position.work
    };
    assert!((900_000..2_000_000).contains(&work(0)), "{}", work(0));
    assert!((18_000_000..40_000_000).contains(&work(900)), "{}", work(900));
}

#[test]
fn an_end_that_leaves_a_far_wider_gap_is_given_up() {
    let mut game = Game::new(ORDERS);
    game.position.contenders.push(Contender::new(1, 0));
    while game.position.effort < 3 {
        if let (Action::Beam { end, .. }, Report::Beam(report)) = (game.play(), &mut game.report) {
            report.bound = [100, 900][end];
        }
    }
    assert_eq!(Vec::from_iter(game.position.contenders.iter().map(|own| own.end)), [1]);
}

#[test]
fn a_position_that_is_stored_after_every_action_gives_the_same_actions() {
    let (mut whole, mut stopped) = (Game::new(ORDERS), Game::new(ORDERS));
    while let action = whole.play()
        && action != Action::Stop
    {
        assert_eq!(stopped.play(), action);
        stopped.position = serde_json::from_value(serde_json::json!(stopped.position)).unwrap();
    }
}
