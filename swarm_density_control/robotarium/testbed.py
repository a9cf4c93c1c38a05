"""Facts about the Robotarium, from version 2.1.0 of its Python simulator and from its guide."""

TICK = 0.033  # s
SIZE = (3.2, 2.0)  # m, around the origin
MOST_ROBOTS = 20
# Seconds. An experiment may take 900, and the robots must first drive to their start poses.
LONGEST_START = 180
LONGEST_RUN = 900 - LONGEST_START
TRACK_WIDTH, WHEEL_SPEED, TURN_RATE = 0.11, 0.2, 3.6
# Around the axle, this holds the disc that must touch no other: 0.135 m across, 0.025 m ahead.
RADIUS = 0.0925
# The drive to the start keeps robots 0.25 m apart, and leaves each up to 0.05 m off its place.
START_SPACING, START_ERROR = 0.35, 0.05
# From its libraries.txt, those that a law may want, by the names that import them.
LIBRARIES = frozenset((
    "cloudpickle", "contourpy", "cv2", "cvxopt", "gtsam", "gym", "jinja2", "joblib", "matplotlib",
    "mpl_toolkits", "mpmath", "networkx", "numpy", "PIL", "rps", "scipy", "shapely", "sklearn",
    "sympy", "threadpoolctl", "torch", "torchaudio", "torchvision", "typing_extensions", "yaml",
))  # fmt: skip
