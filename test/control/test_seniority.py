from swarm_density_control.control.seniority import Seniority


def pair():
    return [Seniority(f"{age} id /node_{age}", 0.0, patience=3.5) for age in (1, 2)]


def run(nodes, start, end, at_work=(), robots=True, services=True):
    for tick in range(round(10 * start), round(10 * end) + 1):
        for node in nodes:
            for other in nodes:
                heartbeat = other.heartbeat(other in at_work)
                if robots:
                    node.hear_rival(heartbeat, tick / 10)
                if services:
                    node.hear_namesake(heartbeat, tick / 10)
            node.judge(node in at_work, tick / 10)


def test_nobody_answers_before_the_others_can_have_been_found_and_then_only_the_first():
    nodes = pair()
    run(nodes, 0, 3.4)
    assert not any(node.is_settled or node.answers(3.4) for node in nodes)
    run(nodes, 3.5, 4)
    assert [(node.senior, node.answers(4)) for node in nodes] == [("", True), ("/node_1", False)]


def test_one_that_stalled_does_not_answer_what_its_stand_in_has_answered():
    first, second = nodes = pair()
    run(nodes, 0, 4)
    run([second], 4.1, 6)
    assert (first.answers(6), second.answers(6)) == (False, True)
    run(nodes, 6.1, 6.2)
    assert not first.answers(6.2)
    run(nodes, 6.3, 7)
    assert (first.answers(7), second.answers(7)) == (True, False)


def test_one_that_is_alone_answers_after_a_stall():
    node, _ = pair()
    run([node], 0, 4)
    assert node.answers(10)


def test_one_at_work_goes_first_and_one_in_another_namespace_still_answers():
    first, second = nodes = pair()
    run(nodes, 0, 4, at_work=[second], services=False)
    assert (first.senior, first.answers(4), second.senior) == ("/node_2", True, "")


def test_a_namesake_with_other_robots_is_a_stranger_until_it_falls_silent():
    first, _ = nodes = pair()
    run(nodes, 0, 4, robots=False)
    assert (first.stranger, first.senior) == ("/node_2", "")
    run([first], 4.1, 5.1)
    assert not first.stranger
