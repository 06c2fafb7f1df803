cmake_minimum_required(VERSION 3.20)
project(rmf_door_msgs C CXX)
include(../package.cmake)
