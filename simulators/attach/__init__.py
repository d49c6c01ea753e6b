"""Lets unpatched pyserial and pyvisa reach the emulators inside this process."""
