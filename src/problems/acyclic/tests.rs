use super::*;
use crate::testing::assert_contract;

#[test]
fn the_contract_holds() {
    for seed in 0..210 {
        assert_contract(&random(seed as usize % 7, seed));
    }
}

#[test]
fn weights_that_could_overflow_are_refused() {
    assert!(Acyclic::new(2, vec![0, COST_LIMIT / 2, -COST_LIMIT / 2, 0]).is_err());
    assert!(Acyclic::new(2, vec![0, Cost::MIN, Cost::MAX, 0]).is_err());
}
