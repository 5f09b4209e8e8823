// The Gazebo half of a stand-in for ros_gz_bridge. Arguments: pairs of a message type and a topic.
// It prints each message as "index stamp numbers...", and reads commands as "index x y turn".
#include <cstdio>
#include <map>
#include <string>

#ifdef FORTRESS
#include <ignition/msgs.hh>
#include <ignition/transport.hh>
namespace gazebo = ignition;
#else
#include <gz/msgs.hh>
#include <gz/transport.hh>
namespace gazebo = gz;
#endif

namespace msgs = gazebo::msgs;

static void print(int index, const msgs::Time &time, const msgs::Pose &pose, const msgs::Twist &twist) {
  std::printf("%d %ld.%09d %.6f %.6f %.9f %.9f %.6f %.6f\n", index, time.sec(), time.nsec(),
              pose.position().x(), pose.position().y(), pose.orientation().z(),
              pose.orientation().w(), twist.linear().x(), twist.linear().y());
}

int main(int count, char **words) {
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  gazebo::transport::Node node;
  std::map<int, gazebo::transport::Node::Publisher> drives;
  for (int index = 0; 2 * index + 2 < count; ++index) {
    const std::string type = words[2 * index + 1], topic = words[2 * index + 2];
    if (type == "Twist") {
      drives[index] = node.Advertise<msgs::Twist>(topic);
    } else if (type == "Clock") {
      std::function<void(const msgs::Clock &)> relay = [=](auto &m) { print(index, m.sim(), {}, {}); };
      node.Subscribe(topic, relay);
    } else if (type == "Pose") {
      std::function<void(const msgs::Pose &)> relay = [=](auto &m) { print(index, m.header().stamp(), m, {}); };
      node.Subscribe(topic, relay);
    } else {
      std::function<void(const msgs::Odometry &)> relay = [=](auto &m) {
        print(index, m.header().stamp(), m.pose(), m.twist());
      };
      node.Subscribe(topic, relay);
    }
  }
  int index;
  double x, y, turn;
  while (std::scanf("%d %lf %lf %lf", &index, &x, &y, &turn) == 4) {
    msgs::Twist twist;
    twist.mutable_linear()->set_x(x);
    twist.mutable_linear()->set_y(y);
    twist.mutable_angular()->set_z(turn);
    drives.at(index).Publish(twist);
  }
}
