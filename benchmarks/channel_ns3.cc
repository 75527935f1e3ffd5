// Broadcasts the frames that it is given over ns-3's 802.11p. benchmarks/channel.py builds it.
//
// Arguments: the number of stations, a seed, and the m to which they are spread (0: equal power).
// Reads "seconds station bytes" for each frame, and writes "receivers delay" for each.

#include <ns3/core-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/wave-mac-helper.h>
#include <ns3/wifi-80211p-helper.h>
#include <ns3/yans-wifi-helper.h>

#include <iostream>
#include <unordered_map>
#include <vector>

using namespace ns3;

namespace {

constexpr uint32_t kAddedByDevice = 8 + 26 + 4;  // LLC with SNAP, QoS header, check sequence

struct Frame {
  double offered;
  uint32_t station, bytes, receivers = 0;
  double delay = 0.0;
};

std::vector<Frame> frames;
std::unordered_map<uint64_t, size_t> byUid;

void Offer(Ptr<NetDevice> device, size_t index) {
  auto packet = Create<Packet>(frames[index].bytes - kAddedByDevice);
  byUid[packet->GetUid()] = index;
  device->Send(packet, device->GetBroadcast(), 0x0800);
}

bool Hear(Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t, const Address&) {
  Frame& frame = frames[byUid.at(packet->GetUid())];
  if (!frame.receivers++) frame.delay = Simulator::Now().GetSeconds() - 1.0 - frame.offered;
  return true;
}

// The first station stands in the middle, and the others at random on four arms.
void Place(const NodeContainer& nodes, double reach) {
  auto along = CreateObject<UniformRandomVariable>();
  for (uint32_t i = 0; i < nodes.GetN(); i++) {
    double distance = i && reach ? along->GetValue(5.0, reach) * (i & 2 ? -1 : 1) : 0.0;
    auto place = CreateObject<ConstantPositionMobilityModel>();
    place->SetPosition(i & 1 ? Vector(distance, 0, 0) : Vector(0, distance, 0));
    nodes.Get(i)->AggregateObject(place);
  }
}

NetDeviceContainer Equip(const NodeContainer& nodes, double reach) {
  YansWifiChannelHelper air;
  air.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
  if (reach) {
    air.AddPropagationLoss("ns3::FriisPropagationLossModel", "Frequency", DoubleValue(5.9e9));
  } else {
    air.AddPropagationLoss("ns3::FixedRssLossModel", "Rss", DoubleValue(-60.0));
  }
  YansWifiPhyHelper phy;
  phy.SetChannel(air.Create());
  for (auto end : {"TxPowerStart", "TxPowerEnd"}) phy.Set(end, DoubleValue(23.0));
  StringValue rate("OfdmRate6MbpsBW10MHz");
  auto wifi = Wifi80211pHelper::Default();
  wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", rate, "NonUnicastMode",
                               rate);
  return wifi.Install(phy, QosWaveMacHelper::Default(), nodes);
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  RngSeedManager::SetRun(std::stoul(argv[2]));
  NodeContainer nodes(std::stoul(argv[1]));
  Place(nodes, std::stod(argv[3]));
  NetDeviceContainer devices = Equip(nodes, std::stod(argv[3]));
  for (uint32_t i = 0; i < devices.GetN(); i++) {
    devices.Get(i)->SetReceiveCallback(MakeCallback(&Hear));
  }

  // Everything is a second late, so that the backoffs which ns-3 draws at its start have run out.
  for (Frame frame; std::cin >> frame.offered >> frame.station >> frame.bytes;) {
    Simulator::Schedule(Seconds(1.0 + frame.offered), &Offer, devices.Get(frame.station),
                        frames.size());
    frames.push_back(frame);
  }
  Simulator::Run();
  Simulator::Destroy();
  for (const Frame& frame : frames) std::cout << frame.receivers << ' ' << frame.delay << '\n';
}
