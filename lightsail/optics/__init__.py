"""From a grating's geometry to its diffraction efficiencies and to Q₁ and Q₂."""
