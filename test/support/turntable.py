"""A Pioneer turns on the spot in Gazebo among others, and its rendered senses meet the truth."""

import cmath
import math
from dataclasses import replace

import numpy as np

from embodied_swarm.gazebo.files import write_gazebo_files
from embodied_swarm.gazebo.rendering import plan_rendering
from embodied_swarm.gazebo.topics import plant_topic
from embodied_swarm.ros.gazebo_run import find_bridge
from embodied_swarm.ros.processes import processes
from support.live import wait_for


def among(ranges):
    """Only r0 has a camera and a laser. The others stand round it, and get the default tags."""
    eyes = {
        "camera": {"mount": [0, 0, 0.42, 0]},
        "tags": [{"frame": "tag36h11:0", "mount": [0.15, 0, 0.42, 0]}],
        "laser": {"fov": "360deg", "beams": 360, "noise": 0},
    }
    places = [cmath.rect(each, math.tau * i / len(ranges)) for i, each in enumerate(ranges)]
    others = [{"name": f"r{i}", "pose": [p.real, p.imag, i]} for i, p in enumerate(places, 1)]
    return {
        "world": {"bounds": [-5.5, -5.5, 5.5, 5.5]},
        "sensing": {"fiducials": {"fov": "66deg"}},
        "simulator": {"camera": {"rate": 5}, "lidar": {"rate": 5}},
        "robots": [{"name": "r0", "pose": [0, 0, 0], **eyes}, *others],
        "steps": [{"goto": {"goals": {"r0": [0, 0]}}}],
    }


def watch(graph, release, ranges, seconds, turn_rate):
    """Returns the errors of sightings, and those of all beams in metres.

    A sighting is a row of the true range and bearing, then the error in range as a share, and those
    in bearing and heading. The errors are NaN for a robot in the field of view that was not found.
    """
    from geometry_msgs.msg import PoseStamped, Twist
    from sensor_msgs.msg import CameraInfo, LaserScan
    from tf2_msgs.msg import TFMessage

    from embodied_swarm.ros.conversions import pose_of, seconds_of

    def time_of(message):
        return round(seconds_of(message.header.stamp), 3)

    graph.environment |= {"GZ_IP": "127.0.0.1", "GZ_PARTITION": graph.folder.name}
    graph.plan(among(ranges))
    mission, folder = graph.mission, graph.folder
    write_gazebo_files(mission, folder, release, "rendered")
    *_, detector, bridge, server = processes(
        mission, "gazebo", world=folder, release=release, gui=False, sensors="rendered"
    )
    topics = {name: plant_topic(mission, name, "pose") for name in mission.wiring}
    poses = [graph.listen(PoseStamped, topic) for topic in topics.values()]
    frames, scans = graph.listen(TFMessage, "/r0/tf"), graph.listen(LaserScan, "/r0/scan")
    taken = graph.listen(CameraInfo, "/r0/camera_info", time_of)
    for process in (detector, replace(bridge, executable=find_bridge()), [*server.command(), "-r"]):
        graph.start(process)
    wait_for(lambda: frames and scans and all(poses), "the sensors")
    for index, name in enumerate(mission.wiring):
        twist = Twist()
        twist.angular.z = 0.7 if index else turn_rate
        graph.publisher(Twist, plant_topic(mission, name, "cmd_vel")).publish(twist)
    start = taken[-1]
    wait_for(lambda: taken[-1] > start + seconds + 1, "the turn", timeout=60 + 20 * seconds)
    tracks = [{time_of(each): pose_of(each.pose) for each in list(own)} for own in poses]
    times = [t for t in taken if start <= t < start + seconds and all(t in own for own in tracks)]
    truth = {time: [own[time] for own in tracks] for time in times}
    seen = {time_of(each.transforms[0]): each.transforms for each in frames if each.transforms}
    sightings = _sighting_errors(plan_rendering(mission, "rendered").equip(mission), truth, seen)
    beams = [_beam_errors(mission, truth[t], e) for e in list(scans) if (t := time_of(e)) in truth]
    return np.array(list(sightings)), np.concatenate(beams)


def _sighting_errors(mission, truth, seen):
    from embodied_swarm.ros.tags import Detection, TagReader

    for time, (me, *others) in truth.items():
        reader = TagReader("r0", mission.wiring)  # Each frame by itself, with no median.
        detections = [
            Detection(each.child_frame_id, (t.x, t.y, t.z), (q.x, q.y, q.z, q.w))
            for each in seen.get(time, ())
            for t, q in [(each.transform.translation, each.transform.rotation)]
        ]
        found = {name: rest for name, *rest in reader.sightings(time, detections)}
        for index, other in enumerate(others, 1):
            offset = (other.position - me.position) * cmath.rect(1, -me.heading)
            place, heading = found.get(f"r{index}", (complex(math.nan, math.nan), math.nan))
            if abs(cmath.phase(offset)) < mission.scene.sensing.fiducials.fov / 2:
                turn = math.nan if heading is None else heading - other.heading + me.heading
                errors = abs(place / offset) - 1, cmath.phase(place / offset)
                yield (*cmath.polar(offset), *errors, (turn + math.pi) % math.tau - math.pi)


def _beam_errors(mission, poses, scan):
    """Metres from each return to the nearest wall or robot."""
    (me, *others), ranges = poses, np.array(scan.ranges)
    angles = me.heading + scan.angle_min + scan.angle_increment * np.arange(len(ranges))
    hits = me.position + ranges * np.exp(1j * angles)
    to_walls = np.maximum(abs(hits.real), abs(hits.imag)) - mission.true_world.bounds[2]
    radius = mission.scene.robots["r1"].radius
    return np.abs([to_walls, *(abs(hits - each.position) - radius for each in others)]).min(axis=0)
