//! The floating-point type of a solve.

use super::choice::choice;

choice!(
    #[derive(Default)]
    Precision {
        #[default]
        F32,
        F64
    }
);

impl Precision {
    pub fn bytes(self) -> usize {
        match self {
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    pub fn epsilon(self) -> f64 {
        match self {
            Self::F32 => f32::EPSILON.into(),
            Self::F64 => f64::EPSILON,
        }
    }

    pub fn default_tolerance(self) -> f64 {
        match self {
            Self::F32 => 2e-6,
            Self::F64 => 1e-10,
        }
    }

    /// The values as this precision stores them, little-endian.
    pub fn encode(self, values: &[f64]) -> Vec<u8> {
        let mut bytes = vec![];
        self.append(values, &mut bytes);
        bytes
    }

    pub fn append(self, values: &[f64], bytes: &mut Vec<u8>) {
        match self {
            Self::F32 => bytes.extend(values.iter().flat_map(|&value| (value as f32).to_le_bytes())),
            Self::F64 => bytes.extend(values.iter().flat_map(|value| value.to_le_bytes())),
        }
    }

    pub fn decode(self, bytes: &[u8]) -> Vec<f64> {
        let mut values = vec![0.0; bytes.len() / self.bytes()];
        self.decode_into(bytes, &mut values);
        values
    }

    pub fn decode_into(self, bytes: &[u8], values: &mut [f64]) {
        match self {
            Self::F32 => values
                .iter_mut()
                .zip(bytes.as_chunks().0)
                .for_each(|(value, &of)| *value = f32::from_le_bytes(of).into()),
            Self::F64 => {
                values.iter_mut().zip(bytes.as_chunks().0).for_each(|(value, &of)| *value = f64::from_le_bytes(of))
            }
        }
    }
}
