cmake_minimum_required(VERSION 3.20)
project(rmf_lift_msgs C CXX)
include(../package.cmake)
