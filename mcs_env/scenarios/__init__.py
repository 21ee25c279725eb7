"""Where episodes come from: settings, people and their check-ins, and the draw of tasks and workers."""
