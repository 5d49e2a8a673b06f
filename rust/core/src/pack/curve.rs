//! From 8-bit picture values to amounts of light.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Curve {
    /// Values are CIE 1976 lightness, so equal steps look equal.
    Cie,
    Gamma(f64),
}

impl Curve {
    /// The share of full light for a picture value.
    pub fn light(self, value: u8) -> f64 {
        let share = f64::from(value) / 255.0;
        match self {
            Self::Gamma(gamma) => share.powf(gamma),
            Self::Cie if share <= 0.08 => share * 2700.0 / 24389.0,
            Self::Cie => ((share + 0.16) / 1.16).powi(3),
        }
    }

    /// The code whose bits go to the planes. `gain` is the colour's white balance.
    pub fn code(self, value: u8, gain: f64, bits: usize) -> u16 {
        let white = f64::from((1u32 << bits) - 1);
        (self.light(value) * gain * white).round() as u16
    }
}

/// CIE lightness as a picture value: the inverse of [`Curve::Cie`].
pub fn lightness(light: f64) -> u8 {
    let share = if light <= 216.0 / 24389.0 {
        light * 24389.0 / 2700.0
    } else {
        1.16 * light.cbrt() - 0.16
    };
    (share * 255.0).round() as u8
}
