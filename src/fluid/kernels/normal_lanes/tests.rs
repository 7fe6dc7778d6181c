use super::*;
use crate::testing::assert_mean;

const COUNT: u32 = 1 << 16;

/// The draws of particles whose words, the salt last, are all zero but one, which counts in steps of 2^`bit`.
fn draws<const D: usize>(key: u64, word: usize, bit: u32) -> Vec<[f64; D]> {
    let lanes = NormalLanes::new(StreamKey::new(key, 0));
    let bundle = |first: u32| {
        let (mut words, mut normals) = ([[0; BUNDLE]; 4], [[0.0; BUNDLE]; D]);
        words[word] = std::array::from_fn(|i| (first + i as u32) << bit);
        lanes.draw(std::array::from_fn(|axis| &words[axis]), &words[D], &mut normals);
        (0..BUNDLE).map(move |i| normals.map(|column| f64::from(column[i])))
    };
    (0..COUNT).step_by(BUNDLE).flat_map(bundle).collect()
}

fn assert_independent<const D: usize>() {
    for (word, bit) in (0..=D).flat_map(|word| [0, 8, 16].map(|bit| (word, bit))) {
        let (own, next_step) = (draws::<D>(1, word, bit), draws::<D>(2, word, bit));
        let what = format!("{D}D, word {word}, bit {bit}");
        for axis in 0..D {
            for (power, moment) in [(1, 0.0), (2, 1.0), (4, 3.0)] {
                assert_mean(&what, own.iter().map(|x| x[axis].powi(power)), moment);
            }
            for (other, power) in (0..D).flat_map(|other| [(other, 1), (other, 2)]) {
                let product = |(a, b): (&[f64; D], &[f64; D])| (a[axis] * b[other]).powi(power);
                let mut partners = vec![&own[1..], &own[256..], &own[COUNT as usize / 2..], &next_step];
                partners.extend((other != axis).then_some(&own[..]));
                for partners in partners {
                    assert_mean(&what, own.iter().zip(partners).map(product), f64::from(power - 1));
                }
            }
        }
    }
}

#[test]
fn particles_on_a_lattice_get_independent_normal_numbers() {
    assert_independent::<2>();
    assert_independent::<3>();
}
