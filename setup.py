"""The library and command line as a pip package, with no ROS. colcon builds with CMakeLists.txt instead."""

from setuptools import setup

setup()
