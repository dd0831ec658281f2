// Stands in for a Windows console, which Wine cannot close on request. It runs the command line in its one argument,
// sends that program the console event whose number it reads from standard input, and exits with the program's status.
#include <stdio.h>
#include <windows.h>

enum { CLOSE_PATIENCE_MS = 5000, BROKEN = 100, KILLED = 101 };

int wmain(int count, wchar_t **arguments) {
    STARTUPINFOW startup = {.cb = sizeof startup};
    PROCESS_INFORMATION child;
    if (count != 2 || !CreateProcessW(NULL, arguments[1], NULL, NULL, TRUE, 0, NULL, NULL, &startup, &child)) {
        return BROKEN;
    }
    // Windows delivers an event by starting a thread of the program at this routine.
    void (*routine)(void) = (void (*)(void))GetProcAddress(GetModuleHandleA("kernelbase.dll"), "CtrlRoutine");
    unsigned event;
    HANDLE handler = NULL;
    if (routine && scanf("%u", &event) == 1) {
        handler = CreateRemoteThread(child.hProcess, NULL, 0, (LPTHREAD_START_ROUTINE)routine, UIntToPtr(event), 0, NULL);
    }
    if (!handler) {
        TerminateProcess(child.hProcess, BROKEN);
    } else if (event >= CTRL_CLOSE_EVENT) {
        // After a close, a logoff or a shutdown, the program lives only until its handler returns.
        // A program that exits first ends that thread with its own status. The routine itself returns 0 or 1.
        DWORD result = STILL_ACTIVE;
        WaitForSingleObject(handler, CLOSE_PATIENCE_MS);
        GetExitCodeThread(handler, &result);
        if (result <= 1 || result == STILL_ACTIVE) {
            TerminateProcess(child.hProcess, KILLED);
        }
    }
    DWORD status = BROKEN;
    WaitForSingleObject(child.hProcess, INFINITE);
    GetExitCodeProcess(child.hProcess, &status);
    return (int)status;
}
