"""The sizes past which input is refused, all well above real use."""

MAX_FILE_BYTES = 1_000_000
MAX_MATERIAL_BYTES = 10_000_000
MAX_NAME_LENGTH = 255
MAX_ORDER = 1000
MAX_LAYERS = 1000
MAX_BARS = 1000  # In one layer.
MAX_PIXELS = 1_000_000
MAX_POINTS = 10_000_000  # Pairs of angle and wavelength in one call of the solver.
MAX_TABLE_ROWS = 1_000_000
MAX_TABLE_BYTES = 250_000_000

# Outside these, a length in µm was evidently typed in metres or in nanometres.
MIN_LENGTH_UM = 1e-4  # The size of an atom.
MAX_LENGTH_UM = 1e5
MIN_WAVELENGTH_UM = 0.02
MAX_WAVELENGTH_UM = 100.0
MAX_PITCHES = 20  # The lengths of a two-box cell and the start of a bar, in pitches.
MAX_PLAIN_PITCH = 200  # In µm and in wavelengths. A pitch beyond both needs its own max_order.

MAX_POWER_GW = 1e7  # Beyond this, the power was evidently typed in watts.
MAX_MAGNITUDE = 1e15  # Of a permittivity, a mass or a size, and of its reciprocal.
MAX_RIM_SPEED_MPS = 1e6  # A disc's theory is of first order in the rim's speed over c.
