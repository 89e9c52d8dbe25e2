//! Random sequences of operations against the model.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::model;

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(8848),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn cached_file_equals_a_vec(setup: [u8; 3], steps in vec(any::<[u8; 5]>(), 0..200)) {
        model::run(setup, &steps, false);
    }

    #[test]
    fn cached_file_equals_a_vec_under_faults(setup: [u8; 3], steps in vec(any::<[u8; 5]>(), 0..200)) {
        model::run(setup, &steps, true);
    }
}
