"""Why a robot is held still."""

from enum import IntEnum


class Hold(IntEnum):
    """Recordings store these numbers, so none may change."""

    NONE = 0
    NEVER_SEEN = 1
    STALE = 2
    UNSTEADY = 3
    NO_HEADING = 4
    DELAYED = 5
    OUTSIDE = 6
    REPEATED = 7
    RESTARTED = 8
    FROZEN = 9
    ASTRAY = 10
    BLIND = 11
    OFF_COURSE = 12
    ABSENT = 13
    NO_SCAN = 14
    BROKEN_LIDAR = 15
    BUMPED = 16

    LIFTED = 20
    DRIFTED = 21
    UNLOCALISED = 22
    PAUSED = 23


# These last until `swarm/release`. The others end with their cause.
LATCHED = (Hold.RESTARTED, Hold.FROZEN, Hold.ASTRAY)

# Each hold's key in the diagnostics, and its reason in a few words.
HOLD_REASONS: dict[Hold, tuple[str, str]] = {
    Hold.NEVER_SEEN: ("unseen_robots", "no pose yet"),
    Hold.STALE: ("stale_robots", "stale pose"),
    Hold.UNSTEADY: ("unsteady_robots", "pose jumped"),
    Hold.NO_HEADING: ("headingless_robots", "no heading"),
    Hold.DELAYED: ("delayed_robots", "pose delayed"),
    Hold.OUTSIDE: ("distant_robots", "far outside the arena"),
    Hold.REPEATED: ("repeated_robots", "old pose repeated"),
    Hold.RESTARTED: ("restarted_robots", "odometry restarted"),
    Hold.FROZEN: ("frozen_robots", "pose frozen"),
    Hold.ASTRAY: ("astray_robots", "not moving as commanded"),
    Hold.BLIND: ("blinded_robots", "no news of obstacles"),
    Hold.NO_SCAN: ("scanless_robots", "no scan"),
    Hold.BROKEN_LIDAR: ("broken_lidar_robots", "lidar broken"),
    Hold.BUMPED: ("bumped_robots", "hit a thing or a drop"),
    Hold.LIFTED: ("lifted_robots", "lifted off the floor"),
    Hold.DRIFTED: ("drifted_robots", "odometry drifted"),
    Hold.UNLOCALISED: ("unlocalised_robots", "localiser silent"),
    Hold.OFF_COURSE: ("off_course_robots", "briefly off course"),
    Hold.PAUSED: ("paused_robots", "paused by the operator"),
    Hold.ABSENT: ("absent_robots", "absent"),
}
