"""Gazebo's side of the bridge, in Gazebo's own Python: lines of odometry out, and lines of twist in."""

import sys

from gz.msgs.odometry_pb2 import Odometry
from gz.msgs.twist_pb2 import Twist
from gz.transport import Node


def tell(message):
    stamp, place, turn, twist = message.header.stamp, message.pose.position, message.pose.orientation, message.twist
    numbers = (place.x, place.y, turn.z, turn.w, twist.linear.x, twist.angular.z)
    print(stamp.sec * 10**9 + stamp.nsec, *numbers, flush=True)


node = Node()
commands = node.advertise("/model/vehicle_blue/cmd_vel", Twist)
node.subscribe(Odometry, sys.argv[1], tell)
for line in sys.stdin:
    command = Twist()
    command.linear.x, command.angular.z = map(float, line.split())
    commands.publish(command)
