//! A lower confidence bound on a mean recall, by betting (Waudby-Smith and Ramdas, "Estimating
//! means of bounded random variables by betting").

/// The bound may be wrong for at most one sample in this many, which is 95% confidence.
const ODDS: f64 = 20.0;
/// The fractions of its wealth that each bettor stakes on a query. Their wealths are averaged. A
/// high stake does best where recalls vary little.
const STAKES: [f64; 3] = [0.95, 0.6, 0.25];

/// A 95% lower confidence bound on the mean recall of the population that `recalls` samples.
///
/// To test a candidate mean, it bets that each recall is above it. If the true mean is no higher,
/// the bets are at best fair, and Markov's inequality bounds the chance of their multiplying the
/// wealth by [`ODDS`]. So it assumes nothing of the distribution, and allows for rare total misses.
/// Bisection finds the highest mean that is rejected.
pub(super) fn mean_lower_bound(recalls: &[f64]) -> f64 {
    let wealth = |mean: f64| {
        let after = |stake: f64| {
            recalls.iter().map(|recall| (stake * (recall / mean - 1.0)).ln_1p()).sum::<f64>().exp()
        };
        STAKES.into_iter().map(after).sum::<f64>() / STAKES.len() as f64
    };
    let steps = (1..=16).map(|power| 0.5f64.powi(power));
    steps.fold(0.0, |mean, step| if wealth(mean + step) >= ODDS { mean + step } else { mean })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_seldom_above_the_true_mean_and_not_far_under() {
        let mut state = 1u64;
        let mut chance = || {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (state >> 11) as f64 / (1u64 << 53) as f64
        };
        // Each has a mean of 0.96: by rare total misses, and by common small ones.
        for (share, loss, least) in [(0.04, 1.0, 0.905), (0.4, 0.1, 0.935)] {
            let mut recall = |_| if chance() < share { 1.0 - loss } else { 1.0 };
            let bound = |_| mean_lower_bound(&Vec::from_iter((0..200).map(&mut recall)));
            let bounds: Vec<f64> = (0..300).map(bound).collect();
            assert!(bounds.iter().filter(|&&bound| bound > 0.96).count() <= 15);
            assert!(bounds.iter().sum::<f64>() / 300.0 > least, "{bounds:?}");
        }
        assert!(mean_lower_bound(&[]) == 0.0 && mean_lower_bound(&[0.0; 50]) == 0.0);
    }
}
