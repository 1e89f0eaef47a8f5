# What the Nav2 bridge is doing, for a blade controller.

uint8 IDLE=0      # No push. Hold the blade.
uint8 APPROACH=1  # Driving to the start of the push. Blade up.
uint8 PUSH=2      # Following the push's path. Blade down.
uint8 RETURN=3    # Reversing along the way back. Blade up.
uint8 STOPPING=4  # Waiting for a cancelled goal to end. Hold the blade.
uint8 HALTED=5    # Stopped until the operator steps in. Hold the blade.

std_msgs/Header header  # stamp: when this was published.
uint8 phase             # One of the above.
int32 push_id -1        # Push.id, or -1 where there is none.
string message          # Why the bridge waits or has stopped.
