//! The operators, and how tightly each binds.

/// The levels that are not those of binary operators.
pub(in crate::config) mod level {
    pub const FOR_EACH: u8 = 0;
    pub const CONDITIONAL: u8 = 1;
    pub const UNARY: u8 = 13;
    pub const PRIMARY: u8 = 14;
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::config) enum Unary {
    Plus,
    Minus,
    Not,
    Complement,
}

impl Unary {
    pub const ALL: [Self; 4] = [Self::Plus, Self::Minus, Self::Not, Self::Complement];

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Plus => "+",
            Self::Minus => "-",
            Self::Not => "!",
            Self::Complement => "~",
        }
    }
}

macro_rules! binary_operators {
    ($($level:literal: $($name:ident $symbol:literal),+;)+) => {
        #[derive(Clone, Copy, PartialEq)]
        pub(in crate::config) enum Binary {
            $($($name,)+)+
        }

        impl Binary {
            pub fn from_symbol(symbol: &str) -> Option<Self> {
                match symbol {
                    $($($symbol => Some(Self::$name),)+)+
                    _ => None,
                }
            }

            pub fn symbol(self) -> &'static str {
                match self {
                    $($(Self::$name => $symbol,)+)+
                }
            }

            pub fn level(self) -> u8 {
                match self {
                    $($(Self::$name)|+ => $level,)+
                }
            }
        }
    };
}

binary_operators! {
    2: OrElse "||";
    3: AndThen "&&";
    4: Or "|";
    5: Xor "^";
    6: And "&";
    7: Equal "==", Unequal "!=";
    8: Less "<", AtMost "<=", Greater ">", AtLeast ">=";
    9: ShiftLeft "<<", ShiftRight ">>";
    10: Add "+", Subtract "-";
    11: Multiply "*", Divide "/", Remainder "%";
    12: Power "**", Root "root";
}

impl Binary {
    /// The lowest levels that its left and right operands may have without parentheses.
    pub fn operand_levels(self) -> (u8, u8) {
        match self {
            Self::Power | Self::Root => (self.level() + 1, self.level()),
            _ => (self.level(), self.level() + 1),
        }
    }
}
