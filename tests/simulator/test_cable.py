import time

from tests.drivers.rig import simulating


def test_a_socket_cable_goes_back_in_at_once_under_the_same_name():
    with simulating(socket=True) as simulator:
        port = simulator.port
        for _ in range(20):
            time.sleep(0.005)  # so that the simulator is waiting on its socket
            simulator.set_faults("unplug")
            simulator.set_faults()
            assert simulator.port == port
