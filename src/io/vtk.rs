//! VTK files for ParaView.
