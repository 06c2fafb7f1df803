<?xml version="1.0"?>
<package format="3">
  <name>rmf_door_msgs</name>
  <version>0.0.0</version>
  <description>The part of rmf_door_msgs that the tests of ccbs_planner need.</description>
  <maintainer email="maintainers@ccbs-planner.invalid">The ccbs_planner project</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
