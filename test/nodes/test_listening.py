"""The tools' listener."""

import time

from std_msgs.msg import Int32

from diff_odom.tools.logs.live import listening


class SlowConsumer:
    raw = simulated = stalled = False

    def __init__(self, topics):
        self.counts = dict.fromkeys(topics, 0)

    def wants(self, topic, message_type):
        return topic in self.counts

    def keeps(self, topic, arrival):
        return True

    def add(self, topic, message, arrival):
        time.sleep(0.03)  # longer than the messages are apart
        self.counts[topic] += 1


def test_a_listener_that_cannot_keep_up_serves_every_topic(stage):
    publishers = [stage.node.create_publisher(Int32, name, 10) for name in "abc"]
    consumer = SlowConsumer([each.topic_name for each in publishers])
    with listening("listener", consumer):
        stage.repeat(
            lambda: [each.publish(Int32()) for each in publishers],
            until=lambda: min(consumer.counts.values()) > 10,
        )
    assert max(consumer.counts.values()) < 3 * min(consumer.counts.values())
