//! The colour maps.

use super::canvas::Colour;
use crate::case::output::{Colormap, Quantity};

/// The size of a palette. It is odd, so that zero has an entry of its own in a diverging map.
const ENTRIES: usize = 1023;

impl Quantity {
    pub(crate) fn is_signed(self) -> bool {
        !matches!(self, Self::Speed | Self::Temperature | Self::EddyViscosity)
    }
}

#[derive(Clone)]
pub struct Palette {
    colours: Vec<Colour>,
    /// A colour for overlays that stands out against most of the map.
    pub ink: Colour,
}

impl Palette {
    pub fn new(map: Colormap, quantity: Quantity) -> Self {
        let (gradient, diverging) = match map {
            Colormap::Auto if quantity.is_signed() => (colorous::RED_BLUE, true),
            Colormap::Auto if quantity == Quantity::Temperature => (colorous::INFERNO, false),
            Colormap::Auto | Colormap::Viridis => (colorous::VIRIDIS, false),
            Colormap::Inferno => (colorous::INFERNO, false),
            Colormap::Magma => (colorous::MAGMA, false),
            Colormap::Plasma => (colorous::PLASMA, false),
            Colormap::Cividis => (colorous::CIVIDIS, false),
            Colormap::Turbo => (colorous::TURBO, false),
            Colormap::Gray => (colorous::GREYS, false),
            Colormap::RedBlue => (colorous::RED_BLUE, true),
            Colormap::PurpleOrange => (colorous::PURPLE_ORANGE, true),
        };
        // The library runs these maps the other way, but high values should be red or bright.
        let reversed = map == Colormap::Gray || (diverging && map != Colormap::PurpleOrange);
        let colour = |entry: usize| {
            let along = entry as f64 / (ENTRIES - 1) as f64;
            let colorous::Color { r, g, b } = gradient.eval_continuous(if reversed { 1.0 - along } else { along });
            [r, g, b, 255]
        };
        Self {
            colours: (0..ENTRIES).map(colour).collect(),
            ink: if diverging { [15, 15, 15, 215] } else { [255, 255, 255, 215] },
        }
    }

    /// The palette of a 3D view. The default is diverging if the range is symmetric about zero.
    pub fn of_view(map: Colormap, quantity: Quantity, [low, high]: [f64; 2]) -> Self {
        let automatic = match quantity {
            _ if low == -high => Colormap::RedBlue,
            Quantity::Temperature => Colormap::Plasma,
            _ => Colormap::Viridis,
        };
        Self::new(if map == Colormap::Auto { automatic } else { map }, quantity)
    }

    /// The colour at `along`, from 0 to 1. Values beyond take the ends' colours.
    pub fn at(&self, along: f32) -> Colour {
        self.colours[((along * (ENTRIES - 1) as f32 + 0.5) as usize).min(ENTRIES - 1)]
    }
}
