// Gazebo's side of the tests' stand-in for ros_gz_bridge: gz-transport to lines of text and back.
//
// The arguments are pairs of a topic and a type. Heard messages go to standard output, and each
// line "topic forward turn" of standard input is published as a Twist.
#include <gz/msgs/clock.pb.h>
#include <gz/msgs/odometry.pb.h>
#include <gz/msgs/pose_v.pb.h>
#include <gz/msgs/twist.pb.h>

#include <cstdio>
#include <gz/transport/Node.hh>
#include <iostream>
#include <map>
#include <string>

namespace {

using Info = gz::transport::MessageInfo;

long long nanoseconds(const gz::msgs::Time& time) {
  return time.sec() * 1'000'000'000LL + time.nsec();
}

void on_clock(const gz::msgs::Clock& clock, const Info& info) {
  std::printf("%s %lld\n", info.Topic().c_str(), nanoseconds(clock.sim()));
}

void on_odometry(const gz::msgs::Odometry& odometry, const Info& info) {
  const auto& pose = odometry.pose();
  std::printf("%s %lld %s %s %.9f %.9f %.9f %.9f\n", info.Topic().c_str(),
              nanoseconds(odometry.header().stamp()), odometry.header().data(0).value(0).c_str(),
              odometry.header().data(1).value(0).c_str(), pose.position().x(), pose.position().y(),
              pose.orientation().z(), pose.orientation().w());
}

void on_poses(const gz::msgs::Pose_V& poses, const Info& info) {
  for (const auto& pose : poses.pose()) {
    std::printf("%s %lld %s %.9f %.9f\n", info.Topic().c_str(), nanoseconds(poses.header().stamp()),
                pose.name().c_str(), pose.position().x(), pose.position().y());
  }
}

}  // namespace

int main(int count, char** arguments) {
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  gz::transport::Node node;
  std::map<std::string, gz::transport::Node::Publisher> publishers;
  for (int i = 1; i + 1 < count; i += 2) {
    const std::string topic = arguments[i], type = arguments[i + 1];
    if (type == "gz.msgs.Clock") node.Subscribe(topic, on_clock);
    if (type == "gz.msgs.Odometry") node.Subscribe(topic, on_odometry);
    if (type == "gz.msgs.Pose_V") node.Subscribe(topic, on_poses);
    if (type == "gz.msgs.Twist") publishers[topic] = node.Advertise<gz::msgs::Twist>(topic);
  }
  std::string topic;
  for (double forward, turn; std::cin >> topic >> forward >> turn;) {
    gz::msgs::Twist twist;
    twist.mutable_linear()->set_x(forward);
    twist.mutable_angular()->set_z(turn);
    publishers.at(topic).Publish(twist);
  }
}
