//! Sums too large for one word, as two words that any number of ranks can add up.

/// The low 32 bits, and the rest.
pub fn split(sum: i128) -> [u64; 2] {
    [u64::from(sum as u32), (sum >> 32) as u64]
}

/// Undoes [`split`], also after adding word by word.
pub fn join(&[low, high]: &[u64; 2]) -> i128 {
    (i128::from(high as i64) << 32) + i128::from(low)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]
        #[test]
        fn words_add_up_to_the_sum(terms in prop::collection::vec(-(1i128 << 88)..1 << 88, 1..64)) {
            let add = |sum: [u64; 2], term: [u64; 2]| [0, 1].map(|word| sum[word].wrapping_add(term[word]));
            prop_assert_eq!(join(&terms.iter().copied().map(split).fold([0; 2], add)), terms.iter().sum::<i128>());
        }
    }
}
