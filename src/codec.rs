//! Binary encodings. The only module that names `bincode`.
//!
//! Messages between ranks are positional, since all ranks run one program. What is stored is
//! [`named!`], so that later releases can add to it.

use bincode::config::{Configuration, Limit, LittleEndian, Varint, standard};
use bincode::de::read::Reader;
pub use bincode::de::{Decode, Decoder};
use bincode::enc::write::SizeWriter;
pub use bincode::enc::{Encode, Encoder};
pub use bincode::error::{DecodeError, EncodeError};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// With a limit on the memory that decoding may claim, so that a damaged length is an error and not an abort.
const SETTINGS: Configuration<LittleEndian, Varint, Limit<{ 8 << 30 }>> = standard().with_limit();

pub fn encode_positional<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, SETTINGS).expect("our types have known lengths")
}

pub fn decode_positional<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    bincode::serde::decode_from_slice(bytes, SETTINGS)
        .map(|(value, _)| value)
        .map_err(|cause| cause.to_string())
}

pub fn encode_named(value: &impl Encode) -> Vec<u8> {
    bincode::encode_to_vec(value, SETTINGS).expect("memory takes any bytes")
}

pub fn decode_named<T: Decode<()>>(bytes: &[u8]) -> Result<T, String> {
    bincode::decode_from_slice(bytes, SETTINGS).map(|(value, _)| value).map_err(|cause| match cause {
        DecodeError::Other(problem) => problem.into(),
        cause => cause.to_string(),
    })
}

/// Writes a field's name, its length in bytes, and its value.
pub fn put_field(encoder: &mut impl Encoder, name: &str, value: &impl Encode) -> Result<(), EncodeError> {
    let mut size = SizeWriter::default();
    bincode::encode_into_writer(value, &mut size, SETTINGS)?;
    (name, size.bytes_written, value).encode(encoder)
}

pub fn skip_bytes(decoder: &mut impl Decoder, count: usize) -> Result<(), DecodeError> {
    let mut waste = [0; 4096];
    (0..count)
        .step_by(waste.len())
        .try_for_each(|done| decoder.reader().read(&mut waste[..(count - done).min(4096)]))
}

/// Gives a struct its stored form: the number of fields, and each by name.
///
/// A reader skips the fields that it doesn't know. A new field goes in the `later` list, and has its
/// default in a file that was written without it. A name or a type that was once stored never
/// changes. Fields under `unstored` always start from their default.
macro_rules! named {
    (@encode $type:ident { $($field:ident),* }) => {
        impl $crate::codec::Encode for $type {
            fn encode<E: $crate::codec::Encoder>(&self, encoder: &mut E) -> std::result::Result<(), $crate::codec::EncodeError> {
                $crate::codec::Encode::encode(&[$(stringify!($field)),*].len(), encoder)?;
                $($crate::codec::put_field(encoder, stringify!($field), &self.$field)?;)*
                Ok(())
            }
        }
    };
    ($type:ident { $($field:ident),* $(,)? } $(later { $($new:ident),* $(,)? })? $(unstored { $($spare:ident),* })?) => {
        $crate::codec::named!(@encode $type { $($field),* $($(, $new)*)? });

        impl<C> $crate::codec::Decode<C> for $type {
            fn decode<D: $crate::codec::Decoder<Context = C>>(decoder: &mut D) -> std::result::Result<Self, $crate::codec::DecodeError> {
                use $crate::codec::{Decode, DecodeError, skip_bytes};
                $(let mut $field = None;)*
                $($(let mut $new = Default::default();)*)?
                for _ in 0..usize::decode(decoder)? {
                    let (title, length) = <(String, usize)>::decode(decoder)?;
                    match title.as_str() {
                        $(stringify!($field) => $field = Some(Decode::decode(decoder)?),)*
                        $($(stringify!($new) => $new = Decode::decode(decoder)?,)*)?
                        _ => skip_bytes(decoder, length)?,
                    }
                }
                Ok(Self {
                    $($field: $field.ok_or(DecodeError::Other(concat!("it lacks the field `", stringify!($field), "`")))?,)*
                    $($($new,)*)?
                    $($($spare: Default::default(),)*)?
                })
            }
        }
    };
}
pub(crate) use named;

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, PartialEq)]
    struct Old {
        steps: u64,
        label: String,
    }
    named!(Old { steps, label });

    #[derive(Debug, PartialEq)]
    struct Grown {
        label: String,
        extra: Vec<f64>,
        steps: u64,
    }
    named!(Grown { label, steps } later { extra });

    #[derive(Debug)]
    struct Demanding {
        _extra: u8,
    }
    named!(Demanding { _extra });

    #[test]
    fn a_field_can_be_added_without_a_migration() {
        let old = || vec![Old { steps: 7, label: "a".into() }, Old { steps: 1 << 40, label: "b".into() }];
        let grown = |extra: &[f64]| -> Vec<_> {
            old()
                .into_iter()
                .map(|Old { steps, label }| Grown { label, extra: extra.into(), steps })
                .collect()
        };
        assert_eq!(decode_named(&encode_named(&old())), Ok(grown(&[])));
        let bytes = encode_named(&grown(&[0.5; 2000]));
        assert_eq!((decode_named(&bytes), decode_named(&bytes)), (Ok(old()), Ok(grown(&[0.5; 2000]))));
        assert_eq!(decode_named::<Vec<Demanding>>(&bytes).unwrap_err(), "it lacks the field `_extra`");
    }
}
