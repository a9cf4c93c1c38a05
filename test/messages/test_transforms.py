import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support import wire
from transforms3d.affines import compose as matrix_of_parts
from transforms3d.quaternions import quat2mat

from swarm_density_control.messages import transforms
from swarm_density_control.messages.transforms import TfFrame, TransformTree, encode_links
from swarm_density_control.scenario.pose_types import TF_MESSAGE


def matrix(pose):
    return matrix_of_parts(pose[:3], quat2mat(np.roll(pose[3:], 1)), np.ones(3))


def shifted(x):
    return np.array([x, 0, 0, 0, 0, 0, 1.0])


@wire.quick
@given(wire.stamps, st.lists(st.tuples(*[wire.numbers] * 7), max_size=3))
def test_rosbags_reads_what_is_encoded_and_we_read_what_it_writes(stamp, rows):
    children = [(f"/{'r' * index}", np.array(row)) for index, row in enumerate(rows, 1)]
    store = wire.typestore()
    message = store.deserialize_cdr(encode_links(stamp, "map", children), TF_MESSAGE)
    assert [wire.header_of(link) for link in message.transforms] == [(stamp, "map")] * len(rows)
    payload = bytes(store.serialize_cdr(message, TF_MESSAGE, little_endian=False))
    links = transforms.decode_links(["/a/tf"], [payload])
    assert [(link.parent, link.child, link.pose.tolist()) for link in links] == [
        (("/a", "map"), ("/a", name[1:]), [list(pose)]) for name, pose in children
    ]


def test_chains_of_any_length_agree_with_products_of_matrices():
    first, second, third, other = np.random.default_rng(0).normal(size=(4, 7))
    links = [("map", "odom", first), ("odom", "foot", second), ("foot", "body", third)]
    links.append(("map", "tag", other))
    tree = TransformTree()
    tree.update(["/tf"] * 4, [encode_links(1, parent, [rest]) for parent, *rest in links])
    (long, root), (short, _) = tree.chain(TfFrame("", "body")), tree.chain(TfFrame("", "tag"))
    body, tag = transforms.newest_poses([long, short])
    assert root.name == "map"
    expected = matrix(first) @ matrix(second) @ matrix(third)
    np.testing.assert_allclose(matrix(body), expected, atol=1e-12)
    np.testing.assert_allclose(matrix(tree.trace(long[0])[1][0]), expected, atol=1e-12)
    (seen,) = transforms.relative(tag[None], body[None])
    np.testing.assert_allclose(matrix(seen), np.linalg.inv(matrix(other)) @ expected, atol=1e-12)


def test_a_link_holds_until_the_next_one_comes():
    def traced(*steps):
        payloads = [encode_links(1, parent, [(child, shifted(x))]) for parent, child, x in steps]
        links = tree.update(["/tf"] * len(steps), payloads)
        (body,) = (link for link in links if link.child.name == "body")
        return tree.trace(body)[1][:, 0].tolist()

    tree = TransformTree()
    assert traced(("map", "odom", 10), ("odom", "body", 1)) == [11]
    assert traced(("odom", "body", 2), ("map", "odom", 20), ("odom", "body", 3)) == [12, 23]
    assert traced(("odom", "body", 4)) == [24]


def test_a_loop_ends_and_a_cut_message_spares_the_others():
    there, back = (encode_links(1, a, [(b, shifted(1))]) for a, b in ("ab", "ba"))
    tree = TransformTree()
    tree.update(["/tf"] * 4, [there[:-3], there, b"", back])
    assert [link.message.tolist() for link in tree.chain(TfFrame("", "b"))[0]] == [[1], [3]]
